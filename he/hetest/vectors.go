package hetest

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

func (s *suite) roundTrip(t *testing.T) {
	for _, n := range []int{2, 6, 32, 100, 16390} {
		t.Run(fmt.Sprint(n), func(t *testing.T) {
			r := s.rig(t, narrow)
			v := r.input(r.random(n))
			r.check(v, r.share(r.swap(v)))
		})
	}
}

func (s *suite) randomised(t *testing.T) {
	r := s.rig(t, general)
	values := r.random(6)
	if bytes.Equal(r.encrypt(values), r.encrypt(values)) {
		require.NotEmpty(t, s.backend.Traits().Warning, "two encryptions are equal")
		t.Skip("the backend is deterministic, and warns that it is insecure")
	}
	for _, v := range []vector{r.input(values), r.constant(values)} {
		for _, f := range []he.Form{he.Share, he.Result} {
			require.False(t, bytes.Equal(r.seal(f, v), r.seal(f, v)), "two seals in form %d are equal", f)
		}
	}
}

func (s *suite) arithmetic(t *testing.T) {
	r := s.rig(t, general)
	x, y := r.random(5), r.random(5)
	for _, p := range r.edges() {
		for _, q := range r.edges() {
			x, y = append(x, p), append(y, q)
		}
	}
	a, b, k := r.input(x), r.input(y), r.constant(y)
	r.check(r.add(a, b), r.sub(a, b), r.mul(a, b), r.swap(a))
	r.check(k, r.add(a, k), r.sub(k, a), r.mul(k, a), r.mul(k, r.swap(k)))

	// Operands of unequal depth, and a product of differences.
	r.check(r.sub(b, r.mul(r.swap(r.mul(a, b)), a)), r.mul(r.sub(a, b), r.sub(b, a)))
}

func (s *suite) aliasing(t *testing.T) {
	r := s.rig(t, general)
	a := r.input(r.random(6))
	r.check(r.add(a, a), r.sub(a, a), r.mul(a, a), a)
}

func (s *suite) inputsUnchanged(t *testing.T) {
	r := s.rig(t, general)
	values := r.random(6)
	want := slices.Clone(values)
	data := r.encrypt(values)
	sent := slices.Clone(data)
	c, err := r.eval.Load(he.Input, data, len(want))
	a, k := r.expect(want, c, err), vector{r.constant(values).Ciphertext, want}
	require.Equal(t, want, values)
	require.True(t, bytes.Equal(sent, data), "Load changed its bytes")

	// A ciphertext must not share memory with what it was made from.
	clear(values)
	clear(data)

	b, index, weight := r.input(r.random(6)), []int32{5, he.None, 0, 2}, slices.Clone(want[:4])
	r.add(a, b)
	r.sub(b, a)
	r.mul(r.mul(a, k), b)
	r.swap(a)
	r.share(a)
	r.lookUp(read{r.table(a), index, weight})
	require.Equal(t, []int32{5, he.None, 0, 2}, index)
	require.Equal(t, want[:4], weight)
	r.check(a, b, k)

	result := r.seal(he.Result, a)
	sent = slices.Clone(result)
	r.checkResult(result, want)
	require.True(t, bytes.Equal(sent, result), "Decrypt changed its bytes")
}

func (s *suite) concurrent(t *testing.T) {
	r := s.rig(t, general)
	shared := r.input(r.random(6))
	tab := r.table(shared)
	together(t, 4, func(t *testing.T, _ int) {
		r := s.rig(t, general)
		found := r.lookUp(read{tab, r.withinHalves(6, 6), nil})[0]
		r.check(r.share(r.add(r.mul(found, r.input(r.random(6))), r.swap(shared))))
	})
}
