package question

import (
	"errors"
	"slices"

	"github.com/pprc-go/pprc/protocol"
)

// partPairs is the most pairs in one part of a table that is too large for a single sketch.
const partPairs = 1_000_000

// A refinement counts a table where answers cost nothing but time.
type refinement struct {
	plan *Plan
	in   protocol.Input
	run  func(protocol.Input) ([]protocol.TableEstimate, error)
	// tables have the best estimates so far.
	tables []protocol.TableEstimate
	// dummies is their mean number in a row.
	dummies int
}

// CountTable has run count the table of in, whose answers must cost no budget. While the sketch is too
// small it asks again with a larger one, or for parts of the rows with only their records.
func (p *Plan) CountTable(in protocol.Input, run func(protocol.Input) ([]protocol.TableEstimate, error)) ([]protocol.TableEstimate, error) {
	noise, err := p.Setup.Noise(p.Size.Table)
	if err != nil {
		return nil, err
	}
	r := refinement{plan: p, in: in, run: run, dummies: noise.Mean}
	all := make([]int, in.Config.Table.Rows)
	for row := range all {
		all[row] = row
	}
	for range p.Rows[0].Covers {
		r.tables = append(r.tables, protocol.TableEstimate{Rows: make([]protocol.Estimate, len(all))})
	}
	return r.tables, r.count(all, p.Size.Table.Pairs)
}

// count finds the estimates of some rows, starting with a sketch for so many pairs.
func (r *refinement) count(rows []int, pairs int) error {
	room := r.plan.Setup.MaxPairs - len(rows)*r.dummies
	pairs = min(pairs, room)
	tables, err := r.ask(rows, pairs)
	// Noise for the table as a whole would be less on a part of it.
	divisible := len(rows) > 1 && (r.in.Config.Noise == nil || r.in.Config.Table.Reach == 0)
	switch full := errors.Is(err, protocol.ErrSketchFull); {
	case full && pairs < room:
		return r.count(rows, room)
	case full && divisible:
		return r.countEach(halves(rows), room)
	case err != nil:
		return err
	}
	r.plan.Size.Table.Pairs = max(r.plan.Size.Table.Pairs, pairs)
	var crowded []int
	outgrown := false
	for i, t := range tables {
		outgrown = outgrown || t.Outgrown
		for n, row := range rows {
			r.tables[i].Rows[row] = t.Rows[n]
		}
		for _, n := range t.Crowded {
			crowded = append(crowded, rows[n])
		}
	}
	crowded = slices.Compact(slices.Sorted(slices.Values(crowded)))
	switch need := sizeFor(mostPairs(tables), pairs); {
	case outgrown && pairs < room && (need <= room || !divisible):
		return r.count(rows, need)
	case outgrown && divisible:
		return r.countEach(r.parts(rows), 0)
	case outgrown:
		r.tables[0].Outgrown = true
	case crowded != nil && divisible && len(crowded) < len(rows):
		return r.countEach([][]int{crowded}, 0)
	case crowded != nil && divisible:
		return r.countEach(halves(rows), 0)
	}
	return nil
}

func halves(rows []int) [][]int { return [][]int{rows[:len(rows)/2], rows[len(rows)/2:]} }

// countEach counts some parts, each with a sketch for its estimated pairs, or for at least so many.
func (r *refinement) countEach(parts [][]int, least int) error {
	for _, rows := range parts {
		if err := r.count(rows, max(sizeFor(r.pairsIn(rows...), 0), least)); err != nil {
			return err
		}
	}
	return nil
}

func (r *refinement) pairsIn(rows ...int) (pairs int) {
	for _, row := range rows {
		most := int64(0)
		for _, t := range r.tables {
			most = max(most, t.Rows[row].Count)
		}
		pairs += int(most)
	}
	return pairs
}

// parts cuts several rows into two or more parts that each should fit a sketch.
func (r *refinement) parts(rows []int) (parts [][]int) {
	start, pairs := 0, 0
	for n, row := range rows {
		more := r.pairsIn(row) + r.dummies
		if n > start && pairs+more > partPairs {
			parts, start, pairs = append(parts, rows[start:n]), n, 0
		}
		pairs += more
	}
	if parts == nil {
		return halves(rows)
	}
	return append(parts, rows[start:])
}

// ask counts some rows, over only their records.
func (r *refinement) ask(rows []int, pairs int) ([]protocol.TableEstimate, error) {
	in, table := r.in, *r.in.Config.Table
	if len(rows) < table.Rows {
		numbers := slices.Repeat([]int{-1}, table.Rows)
		for n, row := range rows {
			numbers[row] = n
		}
		in.Holders = slices.Clone(in.Holders)
		for i, records := range in.Holders {
			part, err := records.View(in.Config.Distinct, 1+len(in.Config.Extent), func(to, cell []uint32) bool {
				copy(to, cell)
				to[0] = uint32(numbers[cell[0]])
				return numbers[cell[0]] >= 0
			})
			if err != nil {
				return nil, err
			}
			in.Holders[i] = part
		}
	}
	table.Rows, table.ExactUpTo, table.Reach = len(rows), pairs, min(table.Reach, len(rows))
	in.Config.Table = &table
	return r.run(in)
}
