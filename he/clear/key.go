package clear

import (
	"encoding/binary"
	"errors"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/hekit"
)

// key is both keys of a scheme in which each value is its own ciphertext.
type key struct{}

func (*key) Encrypt(m uint32) uint32          { return m }
func (*key) Decrypt(c uint32) (uint32, error) { return c, nil }
func (*key) Constant(m uint32) uint32         { return m }
func (*key) Add(a, b uint32) uint32           { return (a + b) % modulus }
func (*key) Mul(a, b uint32) uint32           { return uint32(uint64(a) * uint64(b) % modulus) }
func (k *key) Scale(c, by uint32) uint32      { return k.Mul(c, by) }

func (*key) Encode(_ he.Form, dst []byte, c uint32) error {
	binary.LittleEndian.PutUint32(dst, c)
	return nil
}

var errUnreduced = errors.New("a value is not below the modulus")

func (*key) Decode(_ he.Form, src []byte) (uint32, error) {
	if c := binary.LittleEndian.Uint32(src); c < modulus {
		return c, nil
	}
	return 0, errUnreduced
}

// The compiler inlines the operations into these loops, as it cannot in the kit.
var _ hekit.Bulk[uint32] = (*key)(nil)

func (k *key) AddAll(out, a, b []uint32) {
	for i := range out {
		out[i] = k.Add(a[i], b[i])
	}
}

func (k *key) SubAll(out, a, b []uint32) {
	for i := range out {
		out[i] = k.Add(a[i], modulus-b[i])
	}
}

func (k *key) MulAll(out, a, b []uint32) {
	for i := range out {
		out[i] = k.Mul(a[i], b[i])
	}
}

func (k *key) EncodeAll(f he.Form, dst []byte, values []uint32) (err error) {
	for i := 0; i < len(values) && err == nil; i++ {
		err = k.Encode(f, dst[valueSize*i:], values[i])
	}
	return err
}

func (k *key) DecodeAll(f he.Form, out []uint32, src []byte) (err error) {
	for i := 0; i < len(out) && err == nil; i++ {
		out[i], err = k.Decode(f, src[valueSize*i:])
	}
	return err
}
