package stock

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"sync"

	"github.com/tuneinsight/lattigo/v5/core/rlwe"
	"github.com/tuneinsight/lattigo/v5/ring"
	"github.com/tuneinsight/lattigo/v5/schemes/bgv"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/hekit"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

const (
	plainModulus = hecheck.Modulus
	// A prime has at most maxPrimeBits, and about logn + minPrimeBits at the least. Below that too
	// few have the form that primes needs, and one would not hold a result.
	maxPrimeBits, minPrimeBits = 60, 30
	// floodBits is how far the flood should lie above the bound on a result's noise.
	floodBits = 40
	// floodRoom is what the floods in a result take in all, as a part of Q. The noise beneath them
	// may take as much, and decryption is right up to 0.5/t.
	floodRoom = 0.2 / plainModulus
	// maxError is the largest error that Decrypt accepts. That of garbage is uniform up to 0.5/t.
	maxError = 0.49 / plainModulus
)

// parameters are a ring and its primes, and what a circuit leaves of them.
type parameters struct {
	model
	logQ    int
	circuit he.Circuit
	// share bounds a share before any flood.
	share noise
	// margin is how many bits the narrowest flood lies above the noise that it hides. If it is
	// negative, results might not decrypt.
	margin float64
	// lattigo is set once the parameters have been chosen.
	lattigo bgv.Parameters
}

// fit returns the parameters with the fewest primes that have room to flood c, or else those with
// the most room. If logQ is zero, their modulus is within the standard's bound.
func (b backend) fit(c he.Circuit, logN, logQ int) (*parameters, error) {
	terms, err := hekit.PackedTerms(c, 1<<(logN-1))
	if err != nil {
		return nil, err
	}
	c, _ = c.Normalize() // PackedTerms has checked it.
	limit := cmp.Or(logQ, maxSecureLogQ[logN])
	best := &parameters{model: model{logN: logN}, logQ: limit, margin: math.Inf(-1)}
	for n := max(2, (logQ+maxPrimeBits-1)/maxPrimeBits); n <= limit/(logN+minPrimeBits) && best.margin < floodBits; n++ {
		found := primes(logN, min(maxPrimeBits, float64(limit)/float64(n)), n)
		if len(found) < n {
			break
		}
		p := &parameters{model: model{b.scaleInvariant, logN, found[1:], found[0]}, logQ: limit, circuit: c}
		p.rehearse(terms)
		if p.margin > best.margin {
			best = p
		}
	}
	return best, nil
}

var primeCache sync.Map

// primes returns up to n of the largest primes below 2^bits that are 1 modulo both twice the
// degree and t. Dropping such a prime leaves the plaintext as it is, so there is no scale to send.
func primes(logN int, bits float64, n int) (found []uint64) {
	step := uint64(plainModulus) << (logN + 1)
	key := [3]uint64{step, uint64(math.Exp2(bits)) / step, uint64(n)}
	if cached, ok := primeCache.Load(key); ok {
		return cached.([]uint64)
	}
	for k := key[1]; k > key[1]/2 && len(found) < n; k-- {
		if ring.IsPrime(k*step + 1) {
			found = append(found, k*step+1)
		}
	}
	primeCache.Store(key, found)
	return found
}

// rehearse follows the noise through the circuit, and sets share and margin.
func (p *parameters) rehearse(terms hekit.Terms) {
	c := p.circuit
	lookUp := func(n noise, terms int) noise {
		return p.weighted(p.switched(n, rotationSwitches)).times(terms)
	}
	n := lookUp(p.fresh(), terms.LookUp).times(c.Terms * c.Passes)
	for range c.Depth {
		n = p.settled(p.product(n, p.switched(n, 1)))
		if !p.scaleInvariant { // Dropping a prime has wiped out the earlier sums.
			n = n.times(c.Terms * c.Passes)
		}
	}
	// Twice the noise leaves room for the rotations and roundings that follow.
	p.share = p.settled(lookUp(n, terms.Accumulator)).times(2)
	hidden := p.share
	if c.Shuffle {
		hidden = lookUp(p.share.times(2*c.Shares), terms.Shuffle)
	}
	p.margin = math.Log2(p.flood(he.Share) / (sigmas * hidden.sigma))
}

// flood bounds the flood of one ciphertext in form f, as a part of Q. Under a shuffle only the
// result is flooded.
func (p *parameters) flood(f he.Form) float64 {
	if f == he.Share && !p.circuit.Shuffle {
		return floodRoom / float64(p.circuit.Shares)
	}
	return floodRoom
}

// floodRatio is the least ratio of a flood's bound to the deviation that it hides.
func (p *parameters) floodRatio() float64 { return math.Ldexp(sigmas, int(min(p.margin, floodBits))) }

var _ hekit.Protected = (*parameters)(nil)

// CiphertextDistance adds up, over all coefficients, the part |e|/2F by which an error e shifts a
// flood that is uniform within ±F. The mean of |e| is below its deviation.
func (p *parameters) CiphertextDistance(shares int) float64 {
	return p.degree() / (2 * p.floodRatio() * float64(shares))
}

// ShareModulus is the one prime that shares and results have without a shuffle.
func (p *parameters) ShareModulus() uint64 { return p.q[0] }

// level returns the level of a form, which is its number of primes less one.
func (p *parameters) level(f he.Form) int {
	switch {
	case f == he.Input:
		return len(p.q) - 1
	case f == he.Share && p.circuit.Shuffle:
		return p.share.level
	}
	return 0
}

func (p *parameters) newLattigo() (bgv.Parameters, error) {
	// The secret has a fixed weight, as the coefficients of Lattigo's default one are correlated.
	return bgv.NewParametersFromLiteral(bgv.ParametersLiteral{
		LogN: p.logN, Q: p.q, P: []uint64{p.special}, PlaintextModulus: plainModulus,
		Xs: ring.Ternary{H: int(p.secretWeight())}, Xe: rlwe.DefaultXe,
	})
}

func (p *parameters) Width() int { return 1 << (p.logN - 1) }

func (p *parameters) Info() he.Info {
	logQP, allowed, margin := math.Log2(p.modulus(len(p.q)-1)*float64(p.special)), maxSecureLogQ[p.logN], int(min(p.margin, floodBits))
	info := he.Info{
		Modulus:      plainModulus,
		Parameters:   fmt.Sprintf("ring %d, Q of %d and P of 1 primes of %.0f bits, t = %d", 1<<p.logN, len(p.q), math.Log2(float64(p.special)), plainModulus),
		SecurityBits: 128,
	}
	level, size := "128 bits", fmt.Sprintf("log QP = %.0f where %d is allowed", math.Ceil(logQP), allowed)
	var faults []string
	if logQP > float64(allowed) {
		level, info.SecurityBits = "below 128 bits", 0
		faults = append(faults, "its parameters are below 128-bit security: "+size)
	}
	if margin < floodBits {
		faults = append(faults, fmt.Sprintf("it has room to flood results only %d bits above their noise, not %d, so they may reveal records", margin, floodBits))
	}
	info.Security = fmt.Sprintf("%s: %s; results flooded %d bits above their noise", level, size, margin)
	info.Warning = strings.Join(faults, "; ")
	return info
}
