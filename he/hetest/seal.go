package hetest

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

// shareOf is share, for one that counts as so many.
func (r *rig) shareOf(v vector, shares int) vector {
	r.t.Helper()
	data, err := he.SealShare(r.t.Context(), r.eval, v.Ciphertext, shares)
	require.NoError(r.t, err)
	c, err := r.eval.Load(he.Share, data, v.Len())
	return r.expect(v.want, c, err)
}

// sealShare masks a sum in both ways: before it is sealed, and with a share of its own.
func (s *suite) sealShare(t *testing.T) {
	for _, c := range []he.Circuit{general, deep} {
		r := s.rig(t, c)
		sum := r.accumulate(r.groups(3), 1, r.drawn())
		mask := r.constant(r.random(sum.Len()))
		r.check(r.shareOf(r.add(sum, mask), c.Shares))
		r.check(r.share(r.add(r.shareOf(sum, c.Shares-1), r.share(mask))))
		require.Error(t, failure(he.SealShare(t.Context(), r.eval, sum.Ciphertext, 0)))
	}
}
