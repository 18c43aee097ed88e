package protocol

import (
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"fmt"
	"math/bits"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/field"
	"github.com/pprc-go/pprc/internal/base/par"
)

// PowerSum is a Sketch from which the user reads how many distinct identities
// each bucket holds, and not only whether it is empty.
//
// A keyed function of the identity gives it a bucket, a tag τ and a weight w.
// Row j receives w·τʲ, so duplicates only scale w, and the linear complexity of
// a bucket's rows is its number of distinct tags. Sixteen more rows take ever
// rarer samples of the identities, and carry the estimate, to about 10⁹, when
// buckets hold too many tags to read.
//
// When every bucket is read the Estimate is Exact. An identity is then lost
// if it shares both bucket and tag with another: n identities in B buckets
// lose n²/(2·B·modulus) on average, which is 0.04 for 10,000 by default.
// Under [Prefix], one with several records in range is also lost if their labels
// add up to 0, which has a chance of about 1/modulus.
//
// The key is the query's Salt. A user who obtains it can test guessed records.
type PowerSum struct {
	// ExactUpTo sizes the sketch, so that every bucket is read in at least 94%
	// of queries with this count, and nearly always well below it. It is at
	// most 500,000. Zero means 15,000.
	ExactUpTo int
}

const (
	maxExactUpTo = defaults.MaxExactUpTo
	sampledRows  = 16
	maxPowerRows = 64
	minBuckets   = 1024
	// fullBuckets is the expected number of unreadable buckets at ExactUpTo.
	fullBuckets = 0.061
)

// powerSumSize is the shape of the matrix: powers rows of power sums, then
// sampledRows of samples.
type powerSumSize struct{ powers, buckets int }

// full is the least number of tags that a bucket cannot be read with.
func (s powerSumSize) full() int { return s.powers / 2 }

// sampleBits is b where an identity enters sampled row j with chance 2^-(b+j).
// The first row thus has about one identity in a bucket that has just filled.
func (s powerSumSize) sampleBits() int { return bits.Len(uint(s.full())) - 1 }

func (p PowerSum) exactUpTo() int { return cmp.Or(p.ExactUpTo, defaults.ExactUpTo) }

// size adds rows first and buckets after that, as each row costs time for
// every record, and each bucket only once.
func (p PowerSum) size() powerSumSize {
	n := float64(min(max(p.exactUpTo(), 1), maxExactUpTo))
	s := powerSumSize{powers: 16, buckets: minBuckets}
	for {
		load := distuv.Poisson{Lambda: n / float64(s.buckets)}
		switch {
		case float64(s.buckets)*load.Survival(float64(s.full()-1)) <= fullBuckets:
			return s
		case s.powers < maxPowerRows:
			s.powers += 16
		default:
			s.buckets *= 2
		}
	}
}

// String returns the name and the settings.
func (p PowerSum) String() string { return fmt.Sprintf("powersum(exact-up-to=%d)", p.exactUpTo()) }

// Shape needs no shuffle: the salt hides which bucket is whose.
func (p PowerSum) Shape() (Shape, error) {
	if n := p.exactUpTo(); n < 1 || n > maxExactUpTo {
		return Shape{}, fmt.Errorf("the count to be exact up to must be from 1 to %d", maxExactUpTo)
	}
	s := p.size()
	return Shape{Rows: s.powers + sampledRows, Buckets: s.buckets}, nil
}

// Hasher uses AES-128 as the keyed function, twice, with the halves of the
// salt as keys.
func (p PowerSum) Hasher(salt Salt, modulus uint32) Hasher {
	// NewCipher fails only on a key of another length.
	place, _ := aes.NewCipher(salt[:16])
	value, _ := aes.NewCipher(salt[16:])
	return &powerSumHasher{p.size(), field.New(modulus), place, value}
}

type powerSumHasher struct {
	powerSumSize
	field field.Field
	// place gives the bucket, the sampled row and the weight there; value gives
	// the tag and the weight of the power sums.
	place, value cipher.Block
}

func (h *powerSumHasher) Buckets(ids []Identity, buckets []int32) {
	var block [aes.BlockSize]byte
	for i := range ids {
		h.place.Encrypt(block[:], ids[i][:])
		buckets[i] = int32(binary.LittleEndian.Uint32(block[:]) & uint32(h.buckets-1))
	}
}

func (h *powerSumHasher) Weights(ids []Identity, rows [][]uint32) { h.scaledWeights(ids, nil, rows) }

func (h *powerSumHasher) scaledWeights(ids []Identity, factors []field.Multiplier, rows [][]uint32) {
	var block [aes.BlockSize]byte
	tags := make([]field.Multiplier, len(ids))
	sampleBits := h.sampleBits()
	for i := range ids {
		h.value.Encrypt(block[:], ids[i][:])
		tags[i], rows[0][i] = h.field.Multiplier(h.field.NonZero(block[:8])), h.field.NonZero(block[8:])

		h.place.Encrypt(block[:], ids[i][:])
		row := bits.TrailingZeros32(binary.LittleEndian.Uint32(block[4:])) + 1 - sampleBits
		if row >= 0 && row < sampledRows {
			rows[h.powers+row][i] = h.field.NonZero(block[8:])
			if factors != nil {
				sample := rows[h.powers+row][i:]
				h.field.MulEach(sample, sample, factors[i:i+1])
			}
		}
	}
	h.field.MulEach(rows[0], rows[0], factors)
	for j := 1; j < h.powers; j++ {
		h.field.MulEach(rows[j], rows[j-1], tags)
	}
}

// Estimate reads every bucket that it can, and estimates the others by maximum
// likelihood.
func (p PowerSum) Estimate(view []uint32, modulus uint32) (Estimate, error) {
	s, f := p.size(), field.New(modulus)
	if len(view) != (s.powers+sampledRows)*s.buckets {
		return Estimate{}, fmt.Errorf("%w: a sketch of %d values is not one of %s", ErrMessage, len(view), p)
	}
	readings := make([]reading, s.buckets)
	par.Each(s.buckets, func(b int) {
		var sums [maxPowerRows]uint32
		for j := range s.powers {
			sums[j] = view[j*s.buckets+b]
		}
		tags, zeroRoot := linearComplexity(f, sums[:s.powers])
		readings[b] = reading{tags: min(tags, s.full()), zeroTag: zeroRoot && tags < s.full()}
		for j := range sampledRows {
			readings[b].samples |= uint16(indicator(view[(s.powers+j)*s.buckets+b] != 0)) << j
		}
	})
	return s.estimate(readings, modulus)
}
