package protocol

import (
	"encoding/binary"
	"math/bits"

	"github.com/pprc-go/pprc/he"
)

// A user who decrypts whatever the aggregator sends gives away, by accepting it or not, a bit
// of its range or its key. So each holder vouches for its ciphertext with a tag: the inner
// product with a secret vector. Tags add up as ciphertexts do, and the user checks their sum
// before it decrypts. A forgery passes with a chance of about one in the backend's modulus.

// residues returns nil if results cannot be checked, as after a shuffle.
func (p *Protocol) residues() he.ResidueCodec {
	if r, ok := p.scheme.(he.ResidueCodec); ok && !p.shape.Shuffle {
		return r
	}
	return nil
}

// tag returns that of a share or a result, and the modulus of tags.
func (p *Protocol) tag(key secret, sealed []byte) (tag, modulus uint64, _ error) {
	values, modulus, err := p.residues().Residues(sealed, p.sketchLen())
	if err != nil {
		return 0, 0, err
	}
	stream := keyStream(key)
	var zeros, random [8 * tagRun]byte
	for len(values) > 0 {
		stream.XORKeyStream(random[:], zeros[:])
		hi, lo, n := uint64(0), tag, min(tagRun, len(values))
		for i, v := range values[:n] {
			h, l := bits.Mul64(v, binary.LittleEndian.Uint64(random[8*i:])>>8)
			var carry uint64
			lo, carry = bits.Add64(lo, l, 0)
			hi += h + carry
		}
		tag, values = bits.Rem64(hi, lo, modulus), values[n:]
	}
	return tag, modulus, nil
}

// tagRun is how many products of a residue and 56 random bits fit 128 bits.
const tagRun = 256

// A voucher is what a holder releases to the user.
type voucher struct {
	// Mask is the seed of its own mask. Key is that of the tags, which all holders share.
	Mask, Key secret
	Tag       uint64
}

var releaseSize = binary.Size(voucher{}) + sealOverhead

func (v voucher) bytes() []byte {
	return binary.BigEndian.AppendUint64(append(v.Mask[:], v.Key[:]...), v.Tag)
}

func readVoucher(b []byte) voucher {
	return voucher{secret(b), secret(b[len(secret{}):]), binary.BigEndian.Uint64(b[2*len(secret{}):])}
}

// vouchedFor reports whether a sealed result is the sum of the shares with these vouchers.
func (p *Protocol) vouchedFor(vouchers []voucher, sealed []byte) bool {
	tag, modulus, err := p.tag(vouchers[0].Key, sealed)
	for _, v := range vouchers {
		if err != nil || v.Key != vouchers[0].Key {
			return false
		}
		tag = (tag + modulus - v.Tag%modulus) % modulus
	}
	return tag == 0
}

// A plainSum adds shares with nothing else, so that their tags still hold.
type plainSum struct{ values []uint64 }

func (s *plainSum) add(values []uint64, modulus uint64) {
	if s.values == nil {
		s.values = values
		return
	}
	for i, v := range values {
		v += s.values[i]
		s.values[i] = min(v, v-modulus)
	}
}
