package she

import (
	"context"
	"crypto/rand"
	"fmt"
	"math/big"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
	"github.com/pprc-go/pprc/internal/base/par"
)

type secretKey struct {
	*publicKey
	primes
	spacing *big.Int // L
	public  []byte
}

func (s *scheme) GenerateKey(ctx context.Context) (he.SecretKey, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	pq, err := obtainPrimes(ctx, s.keyDir, s.primeBits)
	if err != nil {
		return nil, err
	}
	k := &secretKey{publicKey: &publicKey{scheme: s}, primes: pq}
	for k.spacing == nil || k.spacing.BitLen() != s.spacingBits {
		l := randomBits(s.spacingBits)
		k.spacing = l.Sub(l, new(big.Int).Mod(l, plainModulus))
	}
	k.public = s.marshalKey(new(big.Int).Mul(k.p, k.q), k.encrypt(0), k.encrypt(0))
	k.publicKey, err = s.parseKey(k.public)
	if err != nil {
		return nil, err
	}
	return k, nil
}

func (k *secretKey) PublicKey() []byte { return k.public }

// Secret is p and L, each as wide as N.
func (k *secretKey) Secret() []byte {
	secret := make([]byte, 2*k.width())
	k.p.FillBytes(k.field(secret, 0))
	k.spacing.FillBytes(k.field(secret, 1))
	return secret
}

func (s *scheme) RestoreKey(secret, public []byte) (he.SecretKey, error) {
	parsed, err := s.parseKey(public)
	if err != nil {
		return nil, err
	}
	mismatch := fmt.Errorf("%w: not the secret of this key", he.ErrMalformed)
	if len(secret) != 2*s.width() {
		return nil, mismatch
	}
	k := &secretKey{publicKey: parsed, public: slices.Clone(public), spacing: new(big.Int).SetBytes(s.field(secret, 1))}
	k.p = new(big.Int).SetBytes(s.field(secret, 0))
	if k.p.BitLen() != s.primeBits || k.spacing.BitLen() != s.spacingBits {
		return nil, mismatch
	}
	var rest big.Int
	k.q, _ = new(big.Int).QuoRem(k.n, k.p, &rest)
	if rest.Sign() != 0 || rest.Mod(k.noise(k.zeros[0]), k.spacing).Sign() != 0 {
		return nil, mismatch
	}
	return k, nil
}

// encrypt returns (rL + m)(1 + r'p) mod N. With e = rL + m that is e + up,
// where u = er' mod q is as uniform as r', so u is drawn in its place.
func (k *secretKey) encrypt(m uint32) *big.Int {
	e := randomBits(k.maskBits)
	e.SetBit(e, k.maskBits-1, 1).Mul(e, k.spacing).Add(e, big.NewInt(int64(m)))
	u := randomBits(k.primeBits)
	for u.Cmp(k.q) >= 0 {
		u = randomBits(k.primeBits)
	}
	c := new(big.Int).Mul(u, k.p)
	return c.Add(c, e)
}

func (k *secretKey) Encrypt(values []uint32) ([]byte, error) {
	if err := hecheck.Values(values); err != nil {
		return nil, err
	}
	data := make([]byte, k.Size(he.Input, len(values)))
	par.Each(len(values), func(i int) { k.encrypt(values[i]).FillBytes(k.field(data, i)) })
	putChecksum(k.label(he.Input), data)
	return data, nil
}

func (k *secretKey) Decrypt(result []byte, n int) ([]uint32, error) {
	if err := hecheck.Size(k.scheme, he.Result, result, n); err != nil {
		return nil, err
	}
	values, ok := k.parseVector(he.Result, result, n)
	if !ok {
		return nil, he.ErrDecrypt
	}
	return par.Map(context.Background(), n, func(i int) (uint32, error) {
		e := k.noise(values[i])
		if e.CmpAbs(k.openBound) > 0 {
			return 0, he.ErrDecrypt
		}
		return uint32(e.Mod(e, plainModulus).Uint64()), nil
	})
}

// Noise implements [he.NoiseMeter], to the next whole bit.
func (k *secretKey) Noise(v he.Ciphertext) (bits, room float64, err error) {
	c, _, err := k.evaluator().open(context.Background(), v)
	if err != nil {
		return 0, 0, err
	}
	largest := 0
	for i := range c.index {
		largest = max(largest, k.noise(c.at(i)).BitLen())
	}
	return float64(largest), float64(k.primeBits - 1), nil
}

// noise returns the residue of c modulo p that is nearest to zero.
func (k *secretKey) noise(c *big.Int) *big.Int {
	e := new(big.Int).Mod(c, k.p)
	if negative := new(big.Int).Sub(e, k.p); negative.CmpAbs(e) < 0 {
		return negative
	}
	return e
}

// randomBits returns a uniform number below 2^bits.
func randomBits(bits int) *big.Int {
	buf := make([]byte, (bits+7)/8)
	_, _ = rand.Read(buf) // documented never to fail
	buf[0] >>= 8*len(buf) - bits
	return new(big.Int).SetBytes(buf)
}
