package stock

import (
	"math"

	"github.com/tuneinsight/lattigo/v5/core/rlwe"
)

// sigmas is how many standard deviations bound a coefficient.
const sigmas = 8

// rotationSwitches bounds the key switches that bring a ciphertext to a product by a plaintext.
const rotationSwitches = 32

// A noise bounds the error of a ciphertext, in the usual average-case model. Terms that may be
// correlated add by their deviations, and fresh ones by their variances.
type noise struct {
	// level is the number of primes less one.
	level int
	// sigma is the standard deviation of a coefficient, as a part of Q.
	sigma float64
}

func (n noise) times(k int) noise { return noise{n.level, n.sigma * float64(k)} }

// A model says what each operation does to the noise.
type model struct {
	// scaleInvariant is true of BFV's product, and false of BGV's.
	scaleInvariant bool
	logN           int
	// q has the primes of Q. Keys extend Q by the special prime, which is larger than each.
	q       []uint64
	special uint64
}

func (m model) degree() float64 { return math.Ldexp(1, m.logN) }

func (m model) secretWeight() float64 { return math.Floor(2 * m.degree() / 3) }

// rounding is the error of rounding both parts of a ciphertext.
func (m model) rounding() float64 { return math.Sqrt((1 + m.secretWeight()) / 12) }

// switching is the error of a key switch. That of a public-key encryption is smaller.
func (m model) switching() float64 {
	return m.rounding() + rlwe.DefaultNoise*math.Sqrt(m.degree()*float64(len(m.q))/3)
}

func (m model) modulus(level int) float64 {
	product := 1.0
	for _, q := range m.q[:level+1] {
		product *= float64(q)
	}
	return product
}

// plus adds a fresh error, given in units of 1.
func (m model) plus(n noise, sigma float64) noise {
	return noise{n.level, math.Hypot(n.sigma, sigma/m.modulus(n.level))}
}

func (m model) fresh() noise { return m.plus(noise{level: len(m.q) - 1}, rlwe.DefaultNoise+0.5) }

func (m model) switched(n noise, times int) noise {
	return m.plus(n, m.switching()*math.Sqrt(float64(times)))
}

// lowered drops primes down to a level, if there are more.
func (m model) lowered(n noise, level int) noise {
	if n.level <= level {
		return n
	}
	return m.plus(noise{level, n.sigma}, m.rounding())
}

// lowest returns the lowest level at which a key switch adds next to nothing to a deviation.
func (m model) lowest(sigma float64) int {
	level := len(m.q) - 1
	for level > 0 && 16*m.switching()/m.modulus(level-1) < sigma {
		level--
	}
	return level
}

// settled drops the primes that hold nothing but noise, which saves time.
func (m model) settled(n noise) noise { return m.lowered(n, m.lowest(n.sigma)) }

func (m model) sum(a, b noise) noise {
	return noise{min(a.level, b.level), m.lowered(a, b.level).sigma + m.lowered(b, a.level).sigma}
}

// weighted is the noise of a product by a plaintext whose coefficients are centred.
func (m model) weighted(n noise) noise {
	return noise{n.level, n.sigma * plainModulus * math.Sqrt(m.degree()/12)}
}

// product is the noise of a relinearised product, at the level to which its operands should drop:
// the one that leaves the least noise, or a lower one that leaves about as little.
func (m model) product(a, b noise) noise {
	best := noise{sigma: math.Inf(1)}
	for level := range min(a.level, b.level) + 1 {
		x, y := m.lowered(a, level).sigma, m.lowered(b, level).sigma
		// The factors 4 and 3 allow for errors that share powers of the secret.
		growth := plainModulus * math.Sqrt(m.degree())
		n := noise{level, x * m.modulus(level) * y * growth * 4}
		if m.scaleInvariant { // Lattigo rounds all three parts before it multiplies by t.
			n = m.plus(noise{level, (x + y) * m.rounding() * growth * 3}, plainModulus*m.secretWeight())
		}
		if n := m.switched(n, 1); n.sigma < best.sigma*0.9 {
			best = n
		}
	}
	return best
}
