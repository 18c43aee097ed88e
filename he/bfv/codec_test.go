package bfv

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

func TestCoefficientsAreCheckedAgainstTheirPrime(t *testing.T) {
	q := newChain(2).q
	for _, at := range []int{0, 1, degree - 1} {
		p, back := borrowPoly(2).clear(), borrowPoly(2)
		p[1][at] = q[1] - 1
		require.Empty(t, must(readRows(back, appendRows(nil, p), q)))
		require.Equal(t, p, back)
		p[1][at]++
		_, err := readRows(back, appendRows(nil, p), q)
		require.ErrorIs(t, err, he.ErrMalformed)
	}
}

// FuzzCodec writes a patch over valid bytes, as the fuzzer cannot reach their
// sizes by itself. Whatever parses must encode back to the same bytes.
func FuzzCodec(f *testing.F) {
	p := newParty(f, he.Circuit{})
	input := p.input([]uint32{1, 2})
	valid := [][]byte{
		p.key.PublicKey(),
		must(p.key.Encrypt([]uint32{1, 2})),
		must(p.eval.Seal(f.Context(), he.Share, input)),
		must(p.eval.Seal(f.Context(), he.Result, input)),
	}
	for which := range uint8(len(valid)) {
		f.Add(which, uint32(40), bytes.Repeat([]byte{255}, 13), uint8(0))
		f.Add(which, uint32(7), []byte{1}, uint8(0))
		f.Add(which, uint32(0), []byte{}, uint8(1))
	}
	f.Fuzz(func(t *testing.T, which uint8, at uint32, patch []byte, cut uint8) {
		form := he.Form(int(which) % len(valid))
		data := slices.Clone(valid[form])
		copy(data[int(at)%len(data):], patch)
		data = data[:len(data)-int(cut)]
		var err error
		switch form {
		case he.Input, he.Share:
			var c he.Ciphertext
			c, err = p.eval.Load(form, data, 2)
			if err == nil {
				got := p.eval.writePage(c.(*vector).pages[0])
				if form == he.Input {
					require.Equal(t, data[seedSize:], got[:len(got)/2])
				} else {
					require.Equal(t, data, got)
				}
			}
		case he.Result:
			var values []uint32
			values, err = p.key.Decrypt(data, 2)
			if err == nil {
				require.Equal(t, []uint32{1, 2}, values, "damage went unnoticed")
			}
		default:
			_, err = p.key.NewEvaluator(data)
		}
		if cut > 0 {
			require.ErrorIs(t, err, he.ErrMalformed)
		}
	})
}
