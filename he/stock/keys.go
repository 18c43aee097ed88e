package stock

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"sync"

	"github.com/tuneinsight/lattigo/v5/core/rlwe"
	"github.com/tuneinsight/lattigo/v5/ring/ringqp"
	"github.com/tuneinsight/lattigo/v5/schemes/bgv"
	"github.com/tuneinsight/lattigo/v5/utils/sampling"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/hekit"
)

// A polynomial is a row of little-endian words for each prime. In keys and inputs, a seed stands
// for all the uniform polynomials.
const wordSize, seedSize = 8, 32

// rotationKeys are the distances that have a key. Other rotations are made of several.
var rotationKeys = []int{256, 16, 1}

func appendRows(data []byte, rows [][]uint64) []byte {
	for _, row := range rows {
		for _, word := range row {
			data = binary.LittleEndian.AppendUint64(data, word)
		}
	}
	return data
}

// readRows fills rows from data, which must be long enough, and returns the rest.
func readRows(data []byte, rows [][]uint64, primes []uint64) ([]byte, error) {
	for i, row := range rows {
		for j := range row {
			row[j], data = binary.LittleEndian.Uint64(data), data[wordSize:]
			if row[j] >= primes[i] {
				return nil, fmt.Errorf("%w: a coefficient is not below its prime", he.ErrMalformed)
			}
		}
	}
	return data, nil
}

func (p *parameters) polySize(primes int) int { return primes * wordSize << p.logN }

func (p *parameters) CiphertextSize(f he.Form) int {
	if f == he.Input {
		return seedSize + p.polySize(len(p.q))
	}
	return 2 * p.polySize(p.level(f)+1)
}

// KeySize counts an encryption of zero, and one for each prime of each switching key.
func (p *parameters) KeySize() int {
	return seedSize + (1+(2+len(rotationKeys))*len(p.q))*p.polySize(len(p.q)+1)
}

func newSeed() []byte {
	seed := make([]byte, seedSize)
	rand.Read(seed)
	return seed
}

func expand(seed []byte) sampling.PRNG { return must(sampling.NewKeyedPRNG(seed[:seedSize])) }

// keySet is a public key in Lattigo's types.
type keySet struct {
	zero   *rlwe.PublicKey
	relin  *rlwe.RelinearizationKey
	galois []*rlwe.GaloisKey
}

func (p *parameters) galoisElements() []uint64 {
	return append(p.lattigo.GaloisElements(rotationKeys), p.lattigo.GaloisElementForRowRotation())
}

// pairs returns the pairs of polynomials in the order in which GenerateKey draws them.
func (k keySet) pairs() []rlwe.VectorQP {
	pairs, digits := []rlwe.VectorQP{k.zero.Value}, k.relin.Value
	for _, key := range k.galois {
		digits = slices.Concat(digits, key.Value)
	}
	return append(pairs, slices.Concat(digits...)...)
}

func (p *parameters) GenerateKey(context.Context) (secret, public []byte, err error) {
	public = append(make([]byte, 0, p.KeySize()), newSeed()...)
	generator := rlwe.NewKeyGenerator(p.lattigo)
	sk := generator.GenSecretKeyNew()
	generator.Encryptor = generator.WithPRNG(expand(public)) // Errors keep their own, secret stream.
	keys := keySet{generator.GenPublicKeyNew(sk), generator.GenRelinearizationKeyNew(sk), generator.GenGaloisKeysNew(p.galoisElements(), sk)}
	for _, pair := range keys.pairs() {
		public = appendRows(appendRows(public, pair[0].Q.Coeffs), pair[0].P.Coeffs)
	}
	return appendRows(nil, sk.Value.Q.Coeffs), public, nil
}

// readPairs fills the first pairs of a public key.
func (p *parameters) readPairs(public []byte, pairs ...rlwe.VectorQP) (err error) {
	uniform, data := ringqp.NewUniformSampler(expand(public), *p.lattigo.RingQP()), public[seedSize:]
	for _, pair := range pairs {
		uniform.AtLevel(len(p.q)-1, 0).Read(pair[1])
		data, err = readRows(data, slices.Concat(pair[0].Q.Coeffs, pair[0].P.Coeffs), p.lattigo.QP())
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *parameters) ParsePublicKey(public []byte) (hekit.PackedPublicKey[ciphertext], error) {
	keys := keySet{zero: rlwe.NewPublicKey(p.lattigo), relin: rlwe.NewRelinearizationKey(p.lattigo)}
	for _, element := range p.galoisElements() {
		key := rlwe.NewGaloisKey(p.lattigo)
		key.GaloisElement = element
		keys.galois = append(keys.galois, key)
	}
	if err := p.readPairs(public, keys.pairs()...); err != nil {
		return nil, err
	}
	first := bgv.NewEvaluator(p.lattigo, rlwe.NewMemEvaluationKeySet(keys.relin, keys.galois...))
	return &publicKey{p, keys.zero, sync.Pool{New: func() any { return first.ShallowCopy() }}}, nil
}

func (p *parameters) ParseSecretKey(secret, public []byte) (hekit.PackedSecretKey[ciphertext], error) {
	k, pk := secretKey{p, rlwe.NewSecretKey(p.lattigo)}, rlwe.NewPublicKey(p.lattigo)
	if len(secret) == p.polySize(len(p.q)) {
		_, err := readRows(secret, k.key.Value.Q.Coeffs, p.q)
		if errors.Join(err, p.readPairs(public, pk.Value)) == nil {
			if bits, _ := k.Noise(ciphertext{value: p.encryptZero(pk, len(p.q)-1)}); bits < math.Log2(sigmas*p.switching()) {
				return k, nil
			}
		}
	}
	return nil, errors.New("not the secret of this key")
}

func (p *parameters) encryptZero(key *rlwe.PublicKey, level int) *rlwe.Ciphertext {
	zero := bgv.NewCiphertext(p.lattigo, 1, level)
	check(rlwe.NewEncryptor(p.lattigo, key).EncryptZero(zero))
	return zero
}

type secretKey struct {
	*parameters
	key *rlwe.SecretKey
}

func (k secretKey) Encrypt(slots []uint32) ([]byte, error) {
	seed, plain := newSeed(), bgv.NewPlaintext(k.lattigo, k.level(he.Input))
	k.encode(bgv.NewEncoder(k.lattigo), slots, plain)
	c, err := rlwe.NewEncryptor(k.lattigo, k.key).WithPRNG(expand(seed)).EncryptNew(plain)
	if err != nil {
		return nil, err
	}
	return appendRows(seed, c.Value[0].Coeffs), nil
}

func (k secretKey) Decrypt(result []byte) ([]uint32, error) {
	c, err := k.Load(he.Result, result)
	if err != nil {
		return nil, err
	}
	if bits, room := k.Noise(c); bits > room {
		return nil, he.ErrDecrypt
	}
	wide, slots := make([]uint64, 1<<k.logN), make([]uint32, 1<<k.logN)
	err = bgv.NewEncoder(k.lattigo).Decode(rlwe.NewDecryptor(k.lattigo, k.key).DecryptNew(c.value), wide)
	for i, v := range wide {
		slots[i] = uint32(v)
	}
	return slots, err
}

// Noise relies on Lattigo's form of a plaintext m with an error e, which is m/t + e modulo Q.
func (k secretKey) Noise(c ciphertext) (bits, room float64) {
	phase := rlwe.NewDecryptor(k.lattigo, k.key).DecryptNew(c.value).Value
	r, errs := k.lattigo.RingQ().AtLevel(phase.Level()), make([]*big.Int, phase.N())
	for i := range errs {
		errs[i] = new(big.Int)
	}
	r.INTT(phase, phase)
	r.MulScalar(phase, plainModulus, phase)
	r.PolyToBigintCentered(phase, 1, errs)
	largest, _ := slices.MaxFunc(errs, (*big.Int).CmpAbs).Float64()
	return math.Log2(max(1, math.Abs(largest)/plainModulus)), math.Log2(maxError * k.modulus(phase.Level()))
}

// Load is the one parser of ciphertexts.
func (p *parameters) Load(f he.Form, data []byte) (ciphertext, error) {
	c := ciphertext{value: bgv.NewCiphertext(p.lattigo, 1, p.level(f)), noise: p.share, loaded: f == he.Share}
	parts := c.value.Value
	if f == he.Input {
		ringqp.NewUniformSampler(expand(data), *p.lattigo.RingQP()).AtLevel(p.level(f), -1).Read(ringqp.Poly{Q: parts[1]})
		c.noise, parts, data = p.fresh(), parts[:1], data[seedSize:]
	} else if !p.circuit.Shuffle {
		c.noise = noise{sigma: p.flood(he.Share) / sigmas}
	}
	for _, part := range parts {
		rest, err := readRows(data, part.Coeffs, p.q)
		if err != nil {
			return c, err
		}
		data = rest
	}
	return c, nil
}
