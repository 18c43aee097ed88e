package she

import (
	"bytes"
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

// withChecksum makes data pass the checksum, so that the later checks see it.
func withChecksum(prefix, data []byte) []byte {
	data = bytes.Clone(data)
	if len(data) >= checksumSize {
		putChecksum(prefix, data)
	}
	return data
}

func TestInvalidKeys(t *testing.T) {
	k := newRig(t, small, he.Circuit{}).key
	one := big.NewInt(1)
	for name, data := range map[string][]byte{
		"even":       k.marshalKey(sum(k.n, one), one, one),
		"short":      k.marshalKey(k.p, one, one),
		"zero is 0":  k.marshalKey(k.n, new(big.Int), one),
		"zero is N":  k.marshalKey(k.n, one, k.n),
		"version 2":  withChecksum(nil, append([]byte{2}, k.public[1:]...)),
		"bad length": k.public[1:],
	} {
		_, err := k.NewEvaluator(data)
		require.ErrorIs(t, err, he.ErrMalformed, name)
	}
}

func TestInvalidVectors(t *testing.T) {
	r := newRig(t, small, he.Circuit{})
	input := r.encrypt(1, 2)
	_, err := r.eval.Load(he.Share, input, 2)
	require.ErrorIs(t, err, he.ErrMalformed, "another form")
	r.key.n.FillBytes(r.key.field(input, 1))
	_, err = r.eval.Load(he.Input, withChecksum(r.key.label(he.Input), input), 2)
	require.ErrorIs(t, err, he.ErrMalformed, "a value of N")

	result := r.seal(he.Result, r.input(1, 2))
	result[r.key.width()-1] ^= 1
	_, err = r.key.Decrypt(result, 2)
	require.ErrorIs(t, err, he.ErrDecrypt, "a flipped low bit")
	result[8] ^= 1
	_, err = r.key.Decrypt(withChecksum(r.key.label(he.Result), result), 2)
	require.ErrorIs(t, err, he.ErrDecrypt, "garbage with a good checksum")
}

func FuzzPublicKey(f *testing.F) {
	key := newRig(f, small, he.Circuit{}).key
	f.Add(key.public)
	f.Fuzz(func(t *testing.T, data []byte) {
		data = withChecksum(nil, data)
		eval, err := key.NewEvaluator(data)
		if err != nil {
			require.ErrorIs(t, err, he.ErrMalformed)
			return
		}
		r := rig{tb: t, eval: eval.(*evaluator)}
		require.Equal(t, data, key.marshalKey(r.eval.n, r.eval.zeros[0], r.eval.zeros[1]))
		require.Len(t, r.seal(he.Result, r.must(eval.Constant([]uint32{1, 2}))), key.Size(he.Result, 2))
	})
}

func FuzzVector(f *testing.F) {
	r := newRig(f, small, he.Circuit{})
	f.Add(r.encrypt(1, 2))
	f.Add([]byte{})
	f.Fuzz(func(t *testing.T, data []byte) {
		if v, err := r.eval.Load(he.Input, withChecksum(r.key.label(he.Input), data), 2); err != nil {
			require.ErrorIs(t, err, he.ErrMalformed)
		} else {
			for i := range 2 {
				require.Equal(t, r.key.field(data, i), v.(*vector).at(i).FillBytes(make([]byte, r.key.width())))
			}
		}
		if values, err := r.key.Decrypt(withChecksum(r.key.label(he.Result), data), 2); err == nil {
			require.Less(t, int64(max(values[0], values[1])), plainModulus.Int64())
		}
	})
}
