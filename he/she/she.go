// Package she is the somewhat homomorphic scheme over the integers that the
// PPRC paper uses. It is here for reproduction and comparison.
//
// # It does not hide its plaintexts
//
// A fresh ciphertext is close to a multiple of the secret prime p, and N = pq
// is public. So lattice reduction finds p from the public key alone
// (Howgrave-Graham, "Approximate integer common divisors", 2001). Use package
// bfv where privacy matters.
//
// # The scheme
//
// The secret key is two primes p and q of k0 bits, and a number L of k2 bits.
// A value m is encrypted as (rL + m)(1 + r'p) mod N. The public key is N and
// two encryptions of zero. L is a multiple of the plaintext modulus t, so a
// value is decrypted as its centred residue modulo p, taken modulo t.
//
// That residue, the noise, must stay below p. So r has as many bits as the
// circuit leaves room for, from 160 down to 32. If that is not enough, L gives
// way too, from 160 bits down to 40. A larger circuit is refused.
package she

import (
	"cmp"
	"fmt"
	"math/big"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
	"github.com/pprc-go/pprc/internal/base/setting"
)

const (
	paperPrimeBits = 4096 // k0
	minPrimeBits   = 512
	maxPrimeBits   = paperPrimeBits
	maxMaskBits    = 160 // r, and the multipliers that re-randomise a share
	minMaskBits    = 32
	maxSpacingBits = 160 // L, which has k2 bits in the paper
	minSpacingBits = 40
	minNoiseBits   = minMaskBits + minSpacingBits
	floodBits      = 40 // how far flooding exceeds the noise that it hides
	headroomBits   = 40 // left free below p, so that garbage does not decrypt
	recordBits     = 31 // a share may sum 2^31 records in one counter
)

var plainModulus = big.NewInt(hecheck.Modulus)

// Backend is the SHE backend. Its zero value has the paper's sizes.
type Backend struct {
	// KeyDir is a folder in which the primes are kept between runs, since
	// finding them takes seconds. The rest of a key is always fresh. If KeyDir
	// is empty, nothing is kept.
	KeyDir string
	// PrimeBits is the size of p and q: a multiple of 64 from 512 to 4096. Zero
	// stands for 4096.
	PrimeBits int
}

// Traits implements [he.Backend].
func (Backend) Traits() he.Traits {
	return he.Traits{
		Name:    "she",
		Warning: "she does not hide the query: its secret key can be computed from its public key",
	}
}

var (
	_ he.Configurable = Backend{}
	_ he.NoiseMeter   = (*secretKey)(nil)
)

func (b Backend) primeBits() int { return cmp.Or(b.PrimeBits, paperPrimeBits) }

// String implements [he.Configurable].
func (b Backend) String() string { return fmt.Sprintf("she(prime-bits=%d)", b.primeBits()) }

// With sets prime-bits, which is PrimeBits.
func (b Backend) With(name, value string) (_ he.Backend, err error) {
	if name != "prime-bits" {
		return nil, setting.Unknown(name, "prime-bits")
	}
	b.PrimeBits, err = setting.Whole(name, value, minPrimeBits)
	return b, cmp.Or(err, b.check())
}

func (b Backend) check() error {
	if bits := b.primeBits(); bits < minPrimeBits || bits > maxPrimeBits || bits%64 != 0 {
		return fmt.Errorf("she: prime size %d is not a multiple of 64 from %d to %d", bits, minPrimeBits, maxPrimeBits)
	}
	return nil
}

// New implements [he.Backend].
func (b Backend) New(c he.Circuit) (he.Scheme, error) {
	c, err := c.Normalize()
	if err := cmp.Or(err, b.check()); err != nil {
		return nil, err
	}
	s := &scheme{circuit: c, keyDir: b.KeyDir, primeBits: b.primeBits()}
	for bits := min(maxMaskBits+maxSpacingBits, s.primeBits/c.Degree); bits >= minNoiseBits; bits-- {
		s.setNoise(bits)
		if s.hasRoom() {
			return s, nil
		}
	}
	return nil, fmt.Errorf("%w: products of %d values, in sums of %d, outgrow a prime of %d bits: %s",
		he.ErrCircuit, c.Degree, c.Terms, s.primeBits, shortfall(c, s.primeBits))
}

// shortfall says by how much primes are too short for c, even with the least noise.
func shortfall(c he.Circuit, primeBits int) string {
	if least := c.Degree * minNoiseBits; least > maxPrimeBits {
		return fmt.Sprintf("at least %d bits are missing", least-primeBits)
	}
	s := &scheme{circuit: c, primeBits: primeBits}
	for s.setNoise(minNoiseBits); !s.hasRoom(); s.setNoise(minNoiseBits) {
		s.primeBits += 64
	}
	return fmt.Sprintf("%d bits are missing", s.primeBits-primeBits)
}

func (s *scheme) hasRoom() bool { return s.openBound.BitLen()+headroomBits < s.primeBits }

type scheme struct {
	circuit                          he.Circuit
	keyDir                           string
	primeBits, maskBits, spacingBits int

	// Public bounds on the magnitude of noise.
	freshBound  *big.Int // of an input
	localBound  *big.Int // of what may be sealed as a share
	shareBound  *big.Int // of a sealed share
	resultBound *big.Int // of what may be sealed as a result
	openBound   *big.Int // of a sealed result

	floodSize int // bits of the multiple of t that is added to a result
}

// setNoise derives every size from that of a fresh ciphertext's noise.
func (s *scheme) setNoise(bits int) {
	c := s.circuit
	s.maskBits = max(bits-maxSpacingBits, minMaskBits)
	s.spacingBits = bits - s.maskBits
	s.freshBound = pow2(bits)

	// At worst every factor is a sum of Terms weighted look-ups.
	factor := times(s.freshBound, hecheck.Modulus, c.Terms)
	term := factor.Exp(factor, big.NewInt(int64(c.Degree)), nil)
	s.localBound = times(term.Lsh(term, recordBits), hecheck.Modulus, c.Passes)
	s.shareBound = sum(s.localBound, pow2(bits+s.blindBits(he.Share)+1))

	s.resultBound = times(s.shareBound, c.Shares)
	if c.Shuffle {
		s.resultBound = times(s.resultBound, hecheck.Modulus)
	}
	blinded := sum(s.resultBound, pow2(bits+s.blindBits(he.Result)+1))
	s.floodSize = new(big.Int).Quo(blinded, plainModulus).BitLen() + 1 + floodBits
	s.openBound = sum(blinded, times(pow2(s.floodSize), hecheck.Modulus))
}

// blindBits is the size of the two multipliers of the public zeros. For a
// result they are together 128 bits longer than q, which makes its residue
// modulo q close to uniform even for the key owner.
func (s *scheme) blindBits(f he.Form) int {
	if f == he.Result {
		return s.primeBits/2 + 64
	}
	return maxMaskBits
}

func (s *scheme) Info() he.Info {
	return he.Info{
		Modulus: hecheck.Modulus,
		Parameters: fmt.Sprintf("p and q of %d bits, L of %d bits, r of %d bits, t = %d",
			s.primeBits, s.spacingBits, s.maskBits, hecheck.Modulus),
		Security: "none: lattice reduction finds the secret key from the public key",
	}
}

func pow2(bits int) *big.Int { return new(big.Int).Lsh(big.NewInt(1), uint(bits)) }

func sum(a, b *big.Int) *big.Int { return new(big.Int).Add(a, b) }

func times(x *big.Int, factors ...int) *big.Int {
	for _, f := range factors {
		x = new(big.Int).Mul(x, big.NewInt(int64(f)))
	}
	return x
}
