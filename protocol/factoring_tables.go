package protocol

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

// lengths returns the length of each pair's table.
func (f factoring) lengths() (lengths []int) {
	for _, p := range f {
		lengths = append(lengths, 2*p.half)
	}
	return lengths
}

// circuit bounds the look-ups in a bundle of the tables of f.
func (f factoring) circuit() (c he.Circuit) {
	for _, p := range f {
		c.Bundle += 2 * p.half
		c.Table, c.Blend = max(c.Table, 2*p.half), max(c.Blend, p.reads())
	}
	return c
}

func (p pair) reads() int { return max(p.factors[0].reads(), p.factors[1].reads()) }

// encode returns each pair's table for one box.
func (f factoring) encode(a algebra, asked filter, random *rand.Rand) (tables [][]uint32) {
	for _, p := range f {
		table := make([]uint32, 2*p.half)
		for half, factor := range p.factors {
			factor.encode(table[half*p.half:], a, asked, random)
		}
		tables = append(tables, table)
	}
	return tables
}

// clause looks the coordinates up in the tables of f, which are given for one box after another.
func (f factoring) clause(b batch, on coordinates, tables []he.Table) clause {
	return func(ctx context.Context) (factors, error) {
		a, byBox := newAlgebra(b.modulus), make([][]he.Ciphertext, len(tables)/len(f))
		for box := range byBox {
			byBox[box] = make([]he.Ciphertext, len(f))
		}
		err := par.For(ctx, len(f), func(i int) error {
			inEachBox := make([]he.Table, len(byBox))
			for box := range byBox {
				inEachBox[box] = tables[box*len(f)+i]
			}
			found, err := he.LookUpBlend(ctx, b.eval, f[i].blend(a, on), inEachBox...)
			for box, v := range found {
				byBox[box][i] = v
			}
			return err
		})
		return factors{byBox: byBox}, err
	}
}

// blend returns the look-up of a pair's factors, each in its half.
func (p pair) blend(a algebra, on coordinates) he.Blend {
	n, reads := len(on.axes[0]), p.reads()
	b := he.Blend{Weight: matrix(reads, 2*n)}
	for range reads {
		b.Index = append(b.Index, slices.Repeat([]int32{he.None}, 2*n))
	}
	// Unused positions get the constants too. A top level, which has none, makes their label 0.
	first, second := p.factors[0], p.factors[1]
	if first.constant()+second.constant() > 0 || first.part+second.part > 0 {
		b.Plain = slices.Repeat([]uint32{first.constant()}, 2*n)
		for i := n; i < 2*n && second.constant() != first.constant(); i++ {
			b.Plain[i] = second.constant()
		}
	}
	for half, f := range p.factors {
		for _, used := range on.used {
			f.terms(a, b, half*n, half*p.half, on.axes, used[0], used[1])
		}
	}
	return b
}

// coordinates are those of a batch of records, by axis and position.
type coordinates struct {
	axes [][]uint32
	// used has the start and the end of each stretch of positions that have records.
	used [][2]int
}

func (b batch) coordinates() coordinates {
	records := b.records
	on := matrix(len(b.data.extent), len(records))
	var used [][2]int
	for i, record := range records {
		if record == he.None {
			continue
		}
		if i == 0 || records[i-1] == he.None {
			used = append(used, [2]int{i})
		}
		used[len(used)-1][1] = i + 1
		for axis, x := range b.data.cell(record)[:len(on)] {
			on[axis][i] = x
		}
	}
	return coordinates{on, used}
}
