package hekit

import (
	"encoding/binary"
	"fmt"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

// Protected is an optional interface of a [PackedScheme]. With it, the scheme that [NewPacked]
// returns is a [he.ResidueCodec] and a [he.SealingBounder].
type Protected interface {
	// ShareModulus returns a prime below 2⁶³. Without Circuit.Shuffle, a ciphertext in form Share
	// or Result must be nothing but residues modulo that prime, as little-endian words of 64 bits,
	// and shares must add up to a result word by word.
	ShareModulus() uint64
	// CiphertextDistance is [he.SealingBounder.SealingDistance] for one ciphertext. Under
	// Circuit.Shuffle, shares is 1.
	CiphertextDistance(shares int) float64
}

const residueSize = 8

type protectedScheme[C any] struct {
	*packedScheme[C]
	protected Protected
}

var (
	_ he.ResidueCodec   = protectedScheme[int]{}
	_ he.SealingBounder = protectedScheme[int]{}
)

func (s protectedScheme[C]) SealingDistance(shares int) float64 {
	if s.circuit.Shuffle {
		shares = 1
	}
	return min(1, float64(s.matrix.pages)*s.protected.CiphertextDistance(shares))
}

func (s protectedScheme[C]) Residues(share []byte, n int) (values []uint64, modulus uint64, err error) {
	if s.circuit.Shuffle {
		return nil, 0, he.ErrCircuit
	}
	if err := hecheck.Size(s, he.Share, share, n); err != nil {
		return nil, 0, err
	}
	values, modulus = make([]uint64, len(share)/residueSize), s.protected.ShareModulus()
	for i := range values {
		values[i] = binary.LittleEndian.Uint64(share[i*residueSize:])
		if values[i] >= modulus {
			return nil, 0, fmt.Errorf("%w: a residue is not below its modulus", he.ErrMalformed)
		}
	}
	return values, modulus, nil
}

func (protectedScheme[C]) FromResidues(values []uint64) []byte {
	data := make([]byte, 0, len(values)*residueSize)
	for _, v := range values {
		data = binary.LittleEndian.AppendUint64(data, v)
	}
	return data
}
