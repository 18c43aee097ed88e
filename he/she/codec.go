package she

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/big"

	"github.com/pprc-go/pprc/he"
)

// A public key is a version byte, then N and the two zeros. A vector is its
// values. Numbers are big-endian and as wide as N. Both end in a CRC-32, since
// damage to the low bits of a value would otherwise change it unnoticed. A
// vector's checksum also covers its form and its key.
const (
	wireVersion  = 1
	checksumSize = crc32.Size
)

// A keyID names a public key together with its circuit.
type keyID [sha256.Size]byte

type publicKey struct {
	*scheme
	id    keyID
	n     *big.Int
	zeros [2]*big.Int
}

// width is the length in bytes of a number modulo N.
func (s *scheme) width() int { return s.primeBits / 4 }

func (s *scheme) KeySize() int { return 1 + 3*s.width() + checksumSize }

func (s *scheme) Size(_ he.Form, n int) int { return n*s.width() + checksumSize }

// field returns the bytes of the ith number in data.
func (s *scheme) field(data []byte, i int) []byte { return data[i*s.width():][:s.width()] }

func putChecksum(prefix, data []byte) {
	body := len(data) - checksumSize
	binary.BigEndian.PutUint32(data[body:], checksum(prefix, data[:body]))
}

func intact(prefix, data []byte) bool {
	body := len(data) - checksumSize
	return binary.BigEndian.Uint32(data[body:]) == checksum(prefix, data[:body])
}

func checksum(prefix, body []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(prefix), crc32.IEEETable, body)
}

func (s *scheme) marshalKey(n, zero0, zero1 *big.Int) []byte {
	data := make([]byte, s.KeySize())
	data[0] = wireVersion
	for i, x := range []*big.Int{n, zero0, zero1} {
		x.FillBytes(s.field(data[1:], i))
	}
	putChecksum(nil, data)
	return data
}

func (s *scheme) parseKey(data []byte) (*publicKey, error) {
	switch {
	case len(data) != s.KeySize():
		return nil, fmt.Errorf("%w: a key of %d bytes where %d are expected", he.ErrMalformed, len(data), s.KeySize())
	case data[0] != wireVersion:
		return nil, fmt.Errorf("%w: unknown key version", he.ErrMalformed)
	case !intact(nil, data):
		return nil, fmt.Errorf("%w: the key is damaged", he.ErrMalformed)
	}
	k := &publicKey{scheme: s, n: new(big.Int).SetBytes(s.field(data[1:], 0))}
	if k.n.Bit(0) == 0 || k.n.BitLen() != 2*s.primeBits {
		return nil, fmt.Errorf("%w: the modulus is not an odd number of %d bits", he.ErrMalformed, 2*s.primeBits)
	}
	for i := range k.zeros {
		z := new(big.Int).SetBytes(s.field(data[1:], 1+i))
		if z.Sign() == 0 || z.Cmp(k.n) >= 0 {
			return nil, fmt.Errorf("%w: an encryption of zero is out of range", he.ErrMalformed)
		}
		k.zeros[i] = z
	}
	k.id = sha256.Sum256(fmt.Appendf(nil, "%x %v", data, s.circuit))
	return k, nil
}

// label is what the checksum of a vector covers beside its values.
func (k *publicKey) label(f he.Form) []byte { return append([]byte{byte(f)}, k.id[:]...) }

// parseVector reads n values from data, whose length the caller has checked.
// It reports false if they are damaged, or of another form or key.
func (k *publicKey) parseVector(f he.Form, data []byte, n int) ([]*big.Int, bool) {
	if !intact(k.label(f), data) {
		return nil, false
	}
	values := make([]*big.Int, n)
	for i := range values {
		values[i] = new(big.Int).SetBytes(k.field(data, i))
		if values[i].Cmp(k.n) >= 0 {
			return nil, false
		}
	}
	return values, true
}
