package protocol

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/pprc-go/pprc/internal/base/dummies"
	"github.com/pprc-go/pprc/internal/base/field"
	"github.com/pprc-go/pprc/internal/base/laplace"
)

// Noise makes each result (ε, δ)-differentially private towards the user, for
// one identity: an id, a record or a location, as Config.Distinct says.
//
// The holders of a guarded query, or else the aggregator, add a random number of dummy
// identities to the encrypted sketch, so that the user's whole view depends only on the count plus that
// number. The user takes off its public mean, at most about ln(1/δ)/ε, and the interval
// widens by about 3.2/ε. Dummies take room in the sketch as records do.
type Noise struct {
	// Epsilon is from 0.001 to 100, and is rounded to nine decimal places.
	Epsilon float64
	// Delta is from 10⁻³⁰ to 0.01.
	Delta float64
}

// Check returns the error that New would return for n.
func (n Noise) Check() error {
	switch {
	case !(n.Epsilon >= 0.001 && n.Epsilon <= 100):
		return errors.New("epsilon must be from 0.001 to 100")
	case !(n.Delta >= 1e-30 && n.Delta <= 0.01):
		return errors.New("delta must be from 1e-30 to 0.01")
	}
	return nil
}

func (p *Protocol) setNoise(n Noise) error {
	if err := n.Check(); err != nil {
		return err
	}
	p.noise = new(dummies.Laplace(laplace.Units(n.Epsilon), n.Delta))
	// Such a sketch would be full, or nearly, before any record is added.
	if p.shape.Rows == 1 && p.noise.Mean > 2*p.shape.Buckets {
		return fmt.Errorf("the noise's %d dummy records would fill %d counters: use a larger epsilon, more counters, or the powersum sketch", p.noise.Mean, p.shape.Buckets)
	}
	return nil
}

// sketchOfDummies returns the sketch of a random number of fresh identities, for each row if there
// is a table. It is empty without noise. Its time is that of the largest numbers, whatever is drawn.
func (p *Protocol) sketchOfDummies(random *rand.Rand, hasher Hasher) []uint32 {
	const chunk = 4096
	sketch := make([]uint32, p.sketchLen())
	if p.noise == nil {
		return sketch
	}
	numbers, most, f := []int{0}, 2*p.noise.Mean, field.New(p.scheme.Info().Modulus)
	if p.table != nil {
		numbers = make([]int, p.table.rows)
	}
	for row := range numbers {
		numbers[row] = p.noise.Sample(random)
	}
	buffer := make([]uint32, matrixSize(p.shape.Rows, min(chunk, len(numbers)*most)))
	for first := 0; first < len(numbers)*most; first += chunk {
		clear(buffer)
		ids := make([]Identity, min(chunk, len(numbers)*most-first))
		counts := make([]uint32, len(ids))
		for i := range ids {
			binary.LittleEndian.PutUint64(ids[i][:], random.Uint64())
			binary.LittleEndian.PutUint64(ids[i][8:], random.Uint64())
			row, nth := (first+i)/most, (first+i)%most
			counts[i] = indicator(nth < numbers[row])
			if p.table != nil {
				ids[i] = withRow(ids[i], row)
			}
		}
		buckets, weights := make([]int32, len(ids)), matrixIn(buffer, p.shape.Rows, len(ids))
		hasher.Buckets(ids, buckets)
		hasher.Weights(ids, weights)
		for r, row := range weights {
			counters := sketch[r*p.shape.Buckets:]
			for i, b := range buckets {
				counters[b] = f.Reduce(uint64(counters[b]) + uint64(row[i]*counts[i]))
			}
		}
	}
	return sketch
}

// secretHasher permutes identities under the salt before a Sketch sees them.
// Dummies hide a record only if it falls as they do: at random to the user. A
// sketch with a public hash, such as Linear, would not give that by itself.
type secretHasher struct {
	Hasher
	permutation cipher.Block
}

func newSecretHasher(inner Hasher, salt Salt) secretHasher {
	key := digest([]byte("identities"), salt[:])
	permutation, _ := aes.NewCipher(key[:]) // It fails only on a key of another length.
	return secretHasher{inner, permutation}
}

func (h secretHasher) permute(ids []Identity) []Identity {
	out := make([]Identity, len(ids))
	for i := range ids {
		h.permutation.Encrypt(out[i][:], ids[i][:])
	}
	return out
}

func (h secretHasher) Buckets(ids []Identity, buckets []int32) {
	h.Hasher.Buckets(h.permute(ids), buckets)
}

func (h secretHasher) Weights(ids []Identity, rows [][]uint32) {
	h.Hasher.Weights(h.permute(ids), rows)
}

// withoutExtras allows for what a sketch has counted besides the records in range: dummies, and
// that share of false positives.
func (p *Protocol) withoutExtras(e Estimate, falseShare float64) Estimate {
	if p.noise != nil {
		e = withoutDummies(e, p.noise.Mean, p.noiseWidth)
	}
	return allowForFalsePositives(e, falseShare)
}

// withoutDummies takes the noise's mean off e, and joins the two intervals as
// independent errors. The noise's is a little over 95%, as its tails are longer
// than a normal's. Clamping at zero costs no privacy.
func withoutDummies(e Estimate, mean, width int) Estimate {
	count, reach := e.Count-int64(mean), float64(width)
	widen := func(distance int64) int64 { return int64(math.Ceil(math.Hypot(float64(distance), reach))) }
	return Estimate{Count: max(count, 0), Low: max(count-widen(e.Count-e.Low), 0), High: max(count+widen(e.High-e.Count), 0)}
}
