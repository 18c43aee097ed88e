package protocol

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/field"
)

// A scaler draws the secret non-zero factors by which a holder multiplies an identity's weights. They
// are new for every answer, so a user cannot choose labels that cancel between holders, and so learn
// how holders overlap. The price is that an identity which several holders have is lost with a chance
// of about 1/modulus.
//
// An identity has one factor wherever the backend puts its records. Otherwise that chance would
// depend on the backend's plan, and so on the other identities, which would weaken [Noise].
//
// To a Sketch a factor is part of the label, so only [Prefix], whose labels may be any non-zero
// value, has them. Each holder draws its own, and the others need not use any.
type scaler struct {
	field field.Field
	prf   cipher.Block
}

// newScaler returns nil if labels must stay 1, and under a Config.Rand. That is for runs on records
// that are no secret, whose messages must follow from its seed.
func (p *Protocol) newScaler() *scaler {
	if _, anyLabels := p.labelling.(*prefixLabelling); !anyLabels || p.config.Rand != rand.Reader {
		return nil
	}
	var key [16]byte
	_, _ = rand.Read(key[:])        // It never fails.
	prf, _ := aes.NewCipher(key[:]) // It fails only on a key of another length.
	return &scaler{field.New(p.scheme.Info().Modulus), prf}
}

// factors returns the factor of each position of a batch.
func (s *scaler) factors(b batch) []field.Multiplier {
	factors := make([]field.Multiplier, len(b.groups))
	var in, out [aes.BlockSize]byte
	for i, g := range b.groups {
		if g == he.None {
			continue
		}
		binary.LittleEndian.PutUint32(in[12:], uint32(g))
		s.prf.Encrypt(out[:], in[:])
		factors[i] = s.field.Multiplier(s.field.NonZero(out[:]))
	}
	return factors
}

// A scalingHasher is a Hasher that derives most rows from the first, and so need not scale each.
type scalingHasher interface {
	// scaledWeights is Weights times the factor of each identity. Nil factors stand for 1.
	scaledWeights(ids []Identity, factors []field.Multiplier, rows [][]uint32)
}

// weights is h.Weights times the factor of each identity.
func (s *scaler) weights(h Hasher, ids []Identity, factors []field.Multiplier, rows [][]uint32) {
	switch h := h.(type) {
	case secretHasher:
		s.weights(h.Hasher, h.permute(ids), factors, rows)
	case scalingHasher:
		h.scaledWeights(ids, factors, rows)
	default:
		h.Weights(ids, rows)
		for _, row := range rows {
			s.field.MulEach(row, row, factors)
		}
	}
}
