package bfv

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

// A record normally sits in its bucket's column, which has only a few slots in
// each sheet. Large groups would stretch their columns over a great many nearly
// empty sheets. So they may go in spread sheets, where a run of records fills a
// window of slots that starts in their column, and rotations add the window up
// before the weights are applied. A window of 1 makes a normal sheet.
var windows = [...]int{1, 8, 64, 256, 1024, width}

// sheetCost is about the time of a sheet with a window, in normal ones. A sheet
// costs as much as 90 rotations.
func sheetCost(window int) float64 {
	return 1 + float64(min(window, 8)-1+max(min(window, 1024)/8-1, 0)+max(window/1024-1, 0))/90
}

// A run is records of one group in one window.
type run struct{ record, group int32 }

// A plan has a queue of single records for each column, from which the normal
// sheets take in turn.
type plan struct {
	geometry
	groups []he.Group
	// ends[g] is one past the last record of group g.
	ends   []int32
	queues [][]run
	// normal is the number of normal sheets, and guests has, by column, the runs
	// that the column before had no room for.
	normal int
	guests [][]run
	// earlyShifts is the number of shifts of each label that are made before its
	// weights. The first leaves it in place.
	earlyShifts int
}

// depth is the number of slots in a column.
func (g geometry) depth() int { return width / g.columns }

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func sizeClass(g he.Group) int { return bits.Len32(uint32(g.Records)) - 1 }

// runCounts has, by size class, window and column, the number of runs that would start
// there. It has only the windows that fit between two slots of a column.
type runCounts [][][]int

func (g geometry) countRuns(groups []he.Group) runCounts {
	var c runCounts
	kinds := slices.IndexFunc(windows[:], func(w int) bool { return w > g.columns })
	if kinds < 0 {
		kinds = len(windows)
	}
	for _, group := range groups {
		for len(c) <= sizeClass(group) {
			c = append(c, make([][]int, kinds))
			for kind := range kinds {
				c[len(c)-1][kind] = make([]int, g.columns)
			}
		}
		column := g.column(group.Bucket)
		for kind, runs := range c[sizeClass(group)] {
			runs[column] += ceilDiv(int(group.Records), windows[kind])
		}
	}
	return c
}

// maxOverlap returns the most windows that cover any one column.
func maxOverlap(runs []int, window int) int {
	covering := 0
	for _, n := range runs[len(runs)-window:] {
		covering += n
	}
	most := 0
	for column, n := range runs {
		covering += n - runs[(column-window+len(runs))%len(runs)]
		most = max(most, covering)
	}
	return most
}

// cheapest returns the window of each size class, from the first kinds of windows,
// that makes the quickest plan. Larger groups get windows that are no smaller.
func (g geometry) cheapest(c runCounts, kinds int) []int {
	type choice struct {
		cost    float64
		windows []int
	}
	// best[n] is the best choice for the first n classes, with the kinds so far.
	best := slices.Repeat([]choice{{cost: math.Inf(1)}}, len(c)+1)
	best[0].cost = 0
	for kind, window := range windows[:kinds] {
		for end := len(c); end > 0; end-- {
			runs := make([]int, g.columns)
			for first := end - 1; first >= 0; first-- {
				for column, n := range c[first][kind] {
					runs[column] += n
				}
				if cost := best[first].cost + sheetCost(window)*float64(ceilDiv(maxOverlap(runs, window), g.depth())); cost < best[end].cost {
					best[end] = choice{cost, append(slices.Clone(best[first].windows), slices.Repeat([]int{window}, end-first)...)}
				}
			}
		}
	}
	return best[len(c)].windows
}

// Plan tries smaller windows until the noise is within the budget.
func (a *accumulator) Plan(groups []he.Group) ([]he.Batch, error) {
	if _, err := hecheck.Groups(a.e.circuit, groups); err != nil || len(groups) == 0 {
		return nil, err
	}
	c := a.countRuns(groups)
	for kinds := len(c[0]); kinds > 0; kinds-- {
		if sheets, ok := a.plan(groups, c, a.cheapest(c, kinds)); ok {
			return batchesOf(sheets, a.e.circuit.Rows), nil
		}
	}
	return nil, fmt.Errorf("%w: too many records for this circuit, in all or in one bucket", he.ErrBudget)
}

// Fits implements [he.PlanChecker]. A plan needs no keys.
func (s *scheme) Fits(groups []he.Group) bool {
	_, err := (&evaluator{scheme: s}).NewAccumulator().Plan(groups)
	return err == nil
}

// queued returns how many runs each column gets under a window, and the load of
// the fewest sheets that could take them.
func (a *accumulator) queued(c runCounts, windowOf []int, kind int) (runs []int, load float64) {
	runs, window := make([]int, a.columns), windows[kind]
	for class := range c {
		if windowOf[class] == window {
			for column, n := range c[class][kind] {
				runs[column] += n
			}
		}
	}
	return runs, a.load(ceilDiv(maxOverlap(runs, window), a.depth()), window)
}

func (a *accumulator) load(sheets, window int) float64 {
	return float64(sheets) * a.e.spend(math.Sqrt(float64(window)))
}

func (a *accumulator) plan(groups []he.Group, c runCounts, windowOf []int) (sheets []*sheet, ok bool) {
	queues, least := map[int][][]run{}, 0.0
	for kind, window := range windows[:len(c[0])] {
		runs, load := a.queued(c, windowOf, kind)
		least += load
		if least > a.e.load {
			return nil, false
		}
		for _, n := range runs {
			queues[window] = append(queues[window], make([]run, 0, n))
		}
	}
	p := &plan{geometry: a.geometry, groups: groups, ends: make([]int32, len(groups)), queues: queues[1]}
	end := 0
	for g, group := range groups {
		window := windowOf[sizeClass(group)]
		queue := &queues[window][a.column(group.Bucket)]
		for record := end; record < end+int(group.Records); record += window {
			*queue = append(*queue, run{int32(record), int32(g)})
		}
		end += int(group.Records)
		p.ends[g] = int32(end)
	}

	load := 0.0
	for _, window := range windows[1:len(c[0])] {
		spread := p.fillSpreadSheets(queues[window], window)
		sheets, load = append(sheets, spread...), load+a.load(len(spread), window)
	}
	for _, queue := range p.queues {
		p.normal = max(p.normal, ceilDiv(len(queue), p.depth()))
	}
	if load+a.load(p.normal, 1) > a.e.load {
		return nil, false
	}
	if load+a.load(2*p.normal, 1) <= a.e.load {
		p.balanceColumns()
	}
	for i := range p.normal {
		sheets = append(sheets, &sheet{plan: p, window: 1, index: i})
	}
	p.earlyShifts = a.earlyShifts((len(sheets) + 1) * a.e.circuit.Passes)
	return sheets, true
}

// earlyShifts returns the number that takes the fewest key switches for so many addends. Each
// addend pays for the early shifts, and each page of the sum for the rest.
func (a *accumulator) earlyShifts(addends int) int {
	switches := func(shifts int) int { return len(a.e.keysFor(shifts*a.columns, a.e.label.level)) }
	cost := func(early int) int {
		return addends*(early-1)*switches(1) + a.pages*(a.shifts()/early-1)*switches(early)
	}
	best := 1
	for early := 2; early <= min(a.shifts(), babySteps); early *= 2 {
		if cost(early) <= cost(best) {
			best = early
		}
	}
	return best
}

// fillSpreadSheets goes along the slots, and starts a window at each
// one whose column has a run left. The last window of a sheet may wrap round, up
// to the first.
func (p *plan) fillSpreadSheets(queues [][]run, window int) (sheets []*sheet) {
	left := 0
	for _, queue := range queues {
		left += len(queue)
	}
	for slot := 0; left > 0; slot &= p.columns - 1 {
		b := &sheet{plan: p, window: window}
		for ; left > 0 && (b.runs == nil || slot+window <= b.runs[0].slot+width); slot++ {
			if queue := &queues[slot&(p.columns-1)]; len(*queue) > 0 {
				b.runs, *queue = append(b.runs, placedRun{(*queue)[0], slot}), (*queue)[1:]
				left, slot = left-1, slot+window-1
			}
		}
		sheets = append(sheets, b)
	}
	return sheets
}
