package clear_test

import (
	"bytes"
	"encoding/binary"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/he/hetest"
)

func TestConformance(t *testing.T) { hetest.Run(t, clear.Backend{}) }

// FuzzCodec checks that what loads is in range and seals to the same bytes.
func FuzzCodec(f *testing.F) {
	scheme, err := clear.Backend{}.New(he.Circuit{})
	require.NoError(f, err)
	key := bytes.Repeat([]byte{7}, scheme.KeySize())
	eval, err := scheme.NewEvaluator(key)
	require.NoError(f, err)
	modulus := scheme.Info().Modulus

	for _, last := range []uint32{0, modulus - 1, modulus} {
		f.Add(binary.LittleEndian.AppendUint32(append(bytes.Clone(key), 1, 0, 0, 0), last), 2)
	}
	f.Add(make([]byte, scheme.Size(he.Input, 2)), 2)
	f.Add(key, 0)
	f.Fuzz(func(t *testing.T, data []byte, n int) {
		valid := n > 0 && n%2 == 0 && n < len(data) && len(data) == len(key)+4*n && bytes.HasPrefix(data, key)
		for i := len(key); valid && i < len(data); i += 4 {
			valid = binary.LittleEndian.Uint32(data[i:]) < modulus
		}
		v, err := eval.Load(he.Input, data, n)
		if !valid {
			require.Error(t, err)
			return
		}
		require.NoError(t, err)
		again, err := eval.Seal(t.Context(), he.Share, v)
		require.NoError(t, err)
		require.Equal(t, data, again)
	})
}

func TestUnreducedResultIsMalformed(t *testing.T) {
	scheme, err := clear.Backend{}.New(he.Circuit{})
	require.NoError(t, err)
	key, err := scheme.GenerateKey(t.Context())
	require.NoError(t, err)
	data, err := key.Encrypt([]uint32{1, 2})
	require.NoError(t, err)
	binary.LittleEndian.PutUint32(data[len(data)-4:], scheme.Info().Modulus)
	_, err = key.Decrypt(data, 2)
	require.ErrorIs(t, err, he.ErrMalformed)
}
