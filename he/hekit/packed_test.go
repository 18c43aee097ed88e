package hekit_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/hekit"
	"github.com/pprc-go/pprc/he/hetest"
)

const laneWidth, laneModulus, laneKeySize = 256, 1179649, 8

// lanes is a packed scheme that encrypts nothing. It is its own backend and keys, and holds the
// bytes of the key, with which each serialized ciphertext starts.
type lanes struct{ key []byte }

func (lanes) Traits() he.Traits { return he.Traits{Name: "lanes", Warning: "plain", Packed: true} }

func (l lanes) New(c he.Circuit) (he.Scheme, error) { return hekit.NewPacked(c, l) }

func (lanes) Info() he.Info {
	return he.Info{Modulus: laneModulus, Parameters: "none", Security: "none"}
}

func (lanes) Width() int { return laneWidth }

func (lanes) KeySize() int { return laneKeySize }

func (lanes) CiphertextSize(he.Form) int { return laneKeySize + 2*laneWidth*4 }

func (lanes) GenerateKey(context.Context) (secret, public []byte, err error) {
	key := []byte(rand.Text()[:laneKeySize])
	return key, key, nil
}

func (lanes) ParsePublicKey(public []byte) (hekit.PackedPublicKey[[]uint32], error) {
	return lanes{slices.Clone(public)}, nil
}

func (lanes) ParseSecretKey(secret, public []byte) (hekit.PackedSecretKey[[]uint32], error) {
	if !bytes.Equal(secret, public) {
		return nil, he.ErrMalformed
	}
	return lanes{secret}, nil
}

func (l lanes) Encrypt(slots []uint32) ([]byte, error) {
	return binary.Append(slices.Clone(l.key), binary.LittleEndian, slots)
}

func (l lanes) Decrypt(data []byte) ([]uint32, error) {
	if !bytes.HasPrefix(data, l.key) {
		return nil, he.ErrDecrypt
	}
	return l.Load(he.Result, data)
}

func (lanes) Noise([]uint32) (bits, room float64) { return 0, 1 }

func (l lanes) Seal(_ he.Form, c []uint32, _ int) ([]byte, error) { return l.Encrypt(c) }

func (lanes) Load(_ he.Form, data []byte) ([]uint32, error) {
	slots := make([]uint32, 2*laneWidth)
	_, err := binary.Decode(data[laneKeySize:], binary.LittleEndian, slots)
	return slots, err
}

func eachSlot(value func(slot int) uint64) []uint32 {
	slots := make([]uint32, 2*laneWidth)
	for i := range slots {
		slots[i] = uint32(value(i) % laneModulus)
	}
	return slots
}

func (lanes) Constant(slots []uint32) []uint32 { return slots }

func (lanes) Add(a, b []uint32) []uint32 {
	return eachSlot(func(i int) uint64 { return uint64(a[i] + b[i]) })
}

func (lanes) Sub(a, b []uint32) []uint32 {
	return eachSlot(func(i int) uint64 { return uint64(a[i] + laneModulus - b[i]) })
}

func (l lanes) Mul(a, b []uint32) []uint32 { return l.Dot([][]uint32{a}, [][]uint32{b}) }

func (lanes) Dot(c, plain [][]uint32) []uint32 {
	return eachSlot(func(i int) (sum uint64) {
		for k := range c {
			sum += uint64(c[k][i]) * uint64(plain[k][i])
		}
		return sum
	})
}

func (lanes) Rotate(c []uint32, n int) []uint32 {
	return slices.Concat(c[n:laneWidth], c[:n], c[laneWidth+n:], c[laneWidth:][:n])
}

func (lanes) Swap(c []uint32) []uint32 { return slices.Concat(c[laneWidth:], c[:laneWidth]) }

func TestPackedConformance(t *testing.T) { hetest.Run(t, lanes{}) }

func TestPackedRefusesWhatWouldFillTheMemory(t *testing.T) {
	for _, c := range []he.Circuit{{Wide: 1 << 16}, {Buckets: 1 << 16, Shuffle: true}, {Rows: 4096, Buckets: 16}} {
		_, err := lanes{}.New(c)
		require.ErrorIs(t, err, he.ErrCircuit, "%+v", c)
	}
}

func TestPackedPlans(t *testing.T) {
	s, err := hekit.NewPacked(he.Circuit{Rows: 2, Buckets: laneWidth}, lanes{})
	require.NoError(t, err)
	eval, err := s.NewEvaluator(make([]byte, laneKeySize))
	require.NoError(t, err)
	full := []he.Group{{Bucket: 7, Records: int32(s.BucketCapacity())}}
	batches, err := eval.NewAccumulator().Plan(full)
	require.NoError(t, err)
	require.Len(t, batches, int(s.BucketCapacity())/laneWidth, "one large group fills its batches")

	tooMany := []he.Group{full[0], {Bucket: 7, Records: 1}}
	require.True(t, s.Fits(full))
	require.False(t, s.Fits(tooMany))
	_, err = eval.NewAccumulator().Plan(tooMany)
	require.ErrorIs(t, err, he.ErrBudget)
}
