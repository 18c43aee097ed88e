package bfv

import (
	"context"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A look-up costs a mask for each place of its table. In a wide table two steps bring
// that to about the square root. With A baby steps, a slot s that wants the table's
// place s + g·A + a gets it so:
//
//	table   s + g·A + a  ──by a──▶  middle   s + g·A  ──by g·A──▶  output   s
//
// Two values may want one middle slot. So each has a second choice, a few multiples of A
// earlier, and they are placed as in cuckoo hashing. The few that are left over go to a
// further middle page. Each lane reads its own half of the table, and a swap adds them.

const (
	// maxOneStep is the longest period that is read in one step all the same.
	maxOneStep = 128
	// detours is the number of distances at which a second choice can lie. More leave
	// fewer values over, and each costs a rotation.
	detours = 10
)

func twoSteps(l layout) bool { return l.period > maxOneStep }

// wideSteps is A: as many baby steps as there is memory for.
func wideSteps(l layout) int {
	if l.pages == 1 && twoSteps(l) {
		return 64
	}
	return babySteps
}

func (e *evaluator) newWideTable(ctx context.Context, v *vector) (*table, error) {
	level := min(v.noise.level, e.wideLevel)
	lowered := e.newVector(v.layout, e.lowered(v.noise, level), func(i int) page {
		p, _ := e.pageAt(v, i, level)
		return p
	})
	t, err := e.newTable(ctx, lowered, wideSteps(v.layout), false)
	t.wide = true
	return t, err
}

// lookUpWide takes an index with equal halves.
func (e *evaluator) lookUpWide(ctx context.Context, t *table, index []int32) (*vector, error) {
	// Each half asks only for what is in its own lane.
	own, v := slices.Clone(index), e.emptyVector(len(index))
	for i, place := range own {
		if (i < v.half) != (int(place) < t.half) {
			own[i] = he.None
		}
	}
	v.noise = e.lookedUpWide(t.noise, t.layout, e.middleLevel)
	ws := make([]*wiring, len(v.pages))
	for p := range ws {
		ws[p] = t.newWiring(width)
		t.connect(ws[p], own, nil, p)
	}
	read := e.inOneStep
	if twoSteps(t.layout) {
		read = e.inTwoSteps
	}
	lanes, err := read(ctx, t, ws, min(t.noise.level, e.middleLevel))
	par.Each(len(lanes), func(p int) {
		v.pages[p] = e.engine.permute(lanes[p], swapKey)[0]
		e.addTo(v.pages[p], lanes[p])
		lanes[p].release()
	})
	return v, err
}

// lookUpLong reads an input table in two steps, with all of its primes.
func (e *evaluator) lookUpLong(ctx context.Context, t *table, read he.Read) (_ *vector, err error) {
	v := e.emptyVector(len(read.Index))
	ws := make([]*wiring, len(v.pages))
	for p := range ws {
		ws[p] = t.newWiring(degree)
		t.connect(ws[p], read.Index, read.Weight, p)
	}
	v.noise = e.inTwoStepsAnyhow(t.noise, t.layout, t.steps)
	v.pages, err = e.inTwoSteps(ctx, t, ws, t.noise.level)
	return v, err
}

// inOneStep returns the page of each wiring of t, at a level.
func (e *evaluator) inOneStep(ctx context.Context, t *table, ws []*wiring, level int) ([]page, error) {
	sums, err := e.wireTables(ctx, ws, t)
	if err != nil {
		return nil, err
	}
	return par.Map(ctx, len(sums), func(i int) (page, error) {
		defer sums[i][0].release()
		return e.lower(sums[i][0], level), nil
	})
}

// inTwoSteps returns what inOneStep would.
func (e *evaluator) inTwoSteps(ctx context.Context, t *table, ws []*wiring, level int) ([]page, error) {
	toMiddles, toOutput := make([][]*wiring, len(ws)), make([]*wiring, len(ws))
	long := e.step(longKey)
	if level > e.keyLevel(longKey) {
		long = width
	}
	par.Each(len(ws), func(i int) { toMiddles[i], toOutput[i] = route(ws[i], long) })
	middles, err := e.inOneStep(ctx, t, slices.Concat(toMiddles...), level)
	if err != nil {
		return nil, err
	}
	return par.Map(ctx, len(ws), func(i int) (page, error) {
		return e.secondStep(ctx, toOutput[i], middles[len(slices.Concat(toMiddles[:i]...)):][:len(toMiddles[i])])
	})
}

// secondStep returns the page of a wiring of middle pages, and takes those over.
func (e *evaluator) secondStep(ctx context.Context, w *wiring, middles []page) (page, error) {
	longSteps, rotations := w.babies/len(middles), make([][]page, len(middles))
	for i := range rotations {
		rotations[i] = []page{middles[i]}
	}
	for _, p := range w.picks {
		baby := int(p.route) % w.babies
		for steps := &rotations[baby/longSteps]; len(*steps) <= baby%longSteps; {
			*steps = append(*steps, e.engine.permute((*steps)[len(*steps)-1], longKey)...)
		}
	}
	sums, err := e.wire(ctx, []*wiring{w}, middles[0].level(), 1, func(baby int) []page {
		return rotations[baby/longSteps][baby%longSteps:][:1]
	})
	for _, p := range slices.Concat(rotations...) {
		p.release()
	}
	if err != nil {
		return page{}, err
	}
	return sums[0][0], nil
}

// A routedValue is a value of the table on its way to the slots that want it.
type routedValue struct {
	// baby is the baby step that brings it to the first of its middle slots. It takes
	// a detour of some giant steps to the second.
	baby  int32
	slots [2]uint16
}

func (p routedValue) detour(w *wiring) int {
	return 1 + (int(p.baby)+int(p.baby)/(2*w.stride))%min(detours, w.giants-1)
}

// route splits a wiring into one for each middle page, and one
// from those pages to the output. The baby steps of the latter are long apart.
func route(w *wiring, long int) (toMiddles []*wiring, toOutput *wiring) {
	var values []routedValue
	numbers, wanted := make(map[routedValue]int32, len(w.picks)), make([]int32, len(w.picks))
	for i, p := range w.picks {
		ahead := func(giants int) uint16 { return p.slot&width | (p.slot+uint16(giants*w.stride))%width }
		giant, one := int(p.route)/w.babies, routedValue{baby: p.route % int32(w.babies)}
		one.slots = [2]uint16{ahead(giant), ahead((giant - one.detour(w)) & (w.giants - 1))}
		number, ok := numbers[one]
		if !ok {
			number = int32(len(values))
			numbers[one], values = number, append(values, one)
		}
		wanted[i] = number
	}

	places := place(values)
	newMiddle := func() *wiring { return &wiring{babies: w.babies, giants: 1 + detours, stride: w.stride} }
	toMiddles = []*wiring{newMiddle()}
	for i, at := range places {
		for len(toMiddles) <= at.middle {
			toMiddles = append(toMiddles, newMiddle())
		}
		toMiddles[at.middle].add(int(values[i].slots[at.choice]), at.choice*values[i].detour(w), int(values[i].baby), 1)
	}
	longSteps := ceilDiv(w.giants*w.stride, long)
	toOutput = &wiring{babies: len(toMiddles) * longSteps, giants: w.giants / longSteps, stride: w.stride}
	for i, p := range w.picks {
		at := places[wanted[i]]
		distance := int(values[wanted[i]].slots[at.choice]-p.slot) % width
		toOutput.add(int(p.slot), distance%long/w.stride, at.middle*longSteps+distance/long, p.weight)
	}
	return toMiddles, toOutput
}

// A placement is a middle page, and which of its two slots a routedValue has there.
type placement struct{ middle, choice int }

// maxEvictions ends a walk that goes in circles.
const maxEvictions = 128

// place gives every routedValue a slot of its own. One that finds both taken evicts the
// owner of one, which moves to its other slot, and so on.
func place(values []routedValue) []placement {
	places, waiting := make([]placement, len(values)), make([]int32, len(values))
	for i := range waiting {
		waiting[i] = int32(i)
	}
	for middle := 0; len(waiting) > 0; middle++ {
		owners := slices.Repeat([]int32{he.None}, degree)
		var left []int32
		for _, i := range waiting {
			choice := 0
			if slots := values[i].slots; owners[slots[0]] != he.None && owners[slots[1]] == he.None {
				choice = 1
			}
			for evictions := 0; i != he.None && evictions < maxEvictions; evictions++ {
				slot := values[i].slots[choice]
				places[i] = placement{middle, choice}
				owners[slot], i = i, owners[slot]
				if i != he.None {
					choice = 1 - places[i].choice
				}
			}
			if i != he.None {
				left = append(left, i)
			}
		}
		waiting = left
	}
	return places
}
