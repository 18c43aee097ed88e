package hetest

import (
	"fmt"
	"testing"

	"github.com/pprc-go/pprc/he"
)

// anywhere returns n indices into a table of the given size, some of them None.
func (r *rig) anywhere(n, size int) []int32 {
	index := make([]int32, n)
	for i := range index {
		index[i] = int32(r.rng.IntN(size))
		if r.rng.IntN(8) == 0 {
			index[i] = he.None
		}
	}
	return index
}

// withinHalves is anywhere with each half reading its own half of the table.
func (r *rig) withinHalves(n, size int) []int32 {
	index := r.anywhere(n, size/2)
	for i := n / 2; i < n; i++ {
		if index[i] != he.None {
			index[i] += int32(size / 2)
		}
	}
	return index
}

// shifted moves each index cyclically within its half of the table.
func shifted(index []int32, size, by int32) []int32 {
	out, half := make([]int32, len(index)), size/2
	for i, j := range index {
		out[i] = he.None
		if j != he.None {
			out[i] = j/half*half + (j+half+by)%half
		}
	}
	return out
}

func (s *suite) lookUp(t *testing.T) {
	for _, test := range []struct{ size, n int }{{32, 2}, {32, 100}, {6, 6}, {6, 50}, {200, 30}} {
		t.Run(fmt.Sprintf("Table%dOutput%d", test.size, test.n), func(t *testing.T) {
			r := s.rig(t, general)
			tab := r.table(r.input(r.random(test.size)))
			r.check(r.lookUp(read{tab, r.withinHalves(test.n, test.size), nil})...)

			crossing := r.anywhere(test.n, test.size)
			crossing[0], crossing[test.n-1] = int32(test.size-1), 0
			r.check(r.lookUp(read{tab, crossing, r.random(test.n)})...)
		})
	}
	t.Run("LongOutput", func(t *testing.T) {
		r := s.rig(t, narrow)
		r.check(r.lookUp(read{r.table(r.input(r.random(8))), r.anywhere(16390, 8), nil})...)
	})
	t.Run("Nothing", func(t *testing.T) {
		r := s.rig(t, general)
		tab := r.table(r.input(r.random(6)))
		r.check(r.lookUp(read{tab, []int32{he.None, he.None}, nil}, read{tab, []int32{1, 4}, []uint32{0, 0}})...)
		r.lookUp()
	})
}

func (s *suite) manyReads(t *testing.T) {
	t.Run("Shifts", func(t *testing.T) {
		r := s.rig(t, general)
		a, b := r.table(r.input(r.random(32))), r.table(r.input(r.random(32)))
		index := r.withinHalves(100, 32)
		nearly := shifted(index, 32, 1)
		nearly[99] = 16 + (max(nearly[99], 16)+1)%16
		r.check(r.lookUp(
			read{a, index, nil},
			read{b, index, nil},
			read{a, shifted(index, 32, -1), nil},
			read{b, shifted(index, 32, 5), nil},
			read{a, nearly, nil},
			read{a, index, r.random(100)},
		)...)
	})
	t.Run("Unrelated", func(t *testing.T) {
		r := s.rig(t, general)
		a, b := r.table(r.input(r.random(32))), r.table(r.input(r.random(6)))
		index := r.anywhere(20, 6)
		r.check(r.lookUp(
			read{a, index, nil},
			read{b, index, nil},
			read{a, r.anywhere(20, 32), nil},
			read{b, r.anywhere(4, 6), r.random(4)},
		)...)
	})
}
