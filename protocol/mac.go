package protocol

import (
	"context"
	"encoding/binary"
	"math/bits"

	"github.com/pprc-go/pprc/he"
)

// A user who decrypts whatever the aggregator sends gives away, by accepting it or not, a bit
// of its range or its key. So each holder authenticates its ciphertext with a linear MAC: the inner
// product with a secret vector. These MACs add up as ciphertexts do, and the user checks their sum
// before it decrypts. A forgery passes with a chance of about one in the backend's modulus.

// residues returns nil if results cannot be checked, as after a shuffle.
func (p *Protocol) residues() he.ResidueCodec {
	if r, ok := p.scheme.(he.ResidueCodec); ok && !p.shape.Shuffle {
		return r
	}
	return nil
}

// linearMAC returns the MAC of a share or a result, and the modulus of MACs.
func (p *Protocol) linearMAC(key secret, sealed []byte) (mac, modulus uint64, _ error) {
	values, modulus, err := p.residues().Residues(sealed, p.sketchLen())
	if err != nil {
		return 0, 0, err
	}
	stream := keyStream(key)
	var zeros, random [8 * macRun]byte
	for len(values) > 0 {
		stream.XORKeyStream(random[:], zeros[:])
		hi, lo, n := uint64(0), mac, min(macRun, len(values))
		for i, v := range values[:n] {
			h, l := bits.Mul64(v, binary.LittleEndian.Uint64(random[8*i:])>>8)
			var carry uint64
			lo, carry = bits.Add64(lo, l, 0)
			hi += h + carry
		}
		mac, values = bits.Rem64(hi, lo, modulus), values[n:]
	}
	return mac, modulus, nil
}

// macRun is how many products of a residue and 56 random bits fit 128 bits.
const macRun = 256

// A releaseContent is what a holder releases to the user.
type releaseContent struct {
	// Mask is the seed of its own mask. Key is that of the MACs, which all holders share.
	Mask, Key secret
	MAC       uint64
}

var releaseSize = binary.Size(releaseContent{}) + envelopeOverhead

func (v releaseContent) bytes() []byte {
	return binary.BigEndian.AppendUint64(append(v.Mask[:], v.Key[:]...), v.MAC)
}

func readReleaseContent(b []byte) releaseContent {
	return releaseContent{secret(b), secret(b[len(secret{}):]), binary.BigEndian.Uint64(b[2*len(secret{}):])}
}

// isSumOf reports whether a sealed result is the sum of the shares that have these releases.
func (p *Protocol) isSumOf(releases []releaseContent, sealed []byte) bool {
	mac, modulus, err := p.linearMAC(releases[0].Key, sealed)
	for _, v := range releases {
		if err != nil || v.Key != releases[0].Key {
			return false
		}
		mac = (mac + modulus - v.MAC%modulus) % modulus
	}
	return mac == 0
}

// A residueEvaluator adds shares residue by residue and does nothing else to them, so that
// their MACs still hold. Its vectors serve only for Add and Seal.
type residueEvaluator struct {
	he.Evaluator
	codec he.ResidueCodec
}

type residueVector struct {
	values  []uint64
	modulus uint64
	n       int
}

func (v residueVector) Len() int { return v.n }

func (e residueEvaluator) Load(_ he.Form, share []byte, n int) (he.Ciphertext, error) {
	values, modulus, err := e.codec.Residues(share, n)
	return residueVector{values, modulus, n}, err
}

// Add overwrites a.
func (residueEvaluator) Add(a, b he.Ciphertext) (he.Ciphertext, error) {
	sum := a.(residueVector)
	for i, v := range b.(residueVector).values {
		v += sum.values[i]
		sum.values[i] = min(v, v-sum.modulus)
	}
	return a, nil
}

func (e residueEvaluator) Seal(_ context.Context, _ he.Form, v he.Ciphertext) ([]byte, error) {
	return e.codec.FromResidues(v.(residueVector).values), nil
}
