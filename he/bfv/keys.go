package bfv

import (
	"context"
	"fmt"
	"slices"

	"github.com/tuneinsight/lattigo/v5/core/rlwe"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A keyKind names one of the switching keys. A public key is those in order,
// each a seed and its digits' first parts, and then an encryption of zero.
type keyKind int

const (
	relinKey keyKind = iota
	swapKey
	shortKey
	middleKey
	longKey
	// Only a circuit with a bundle has the rest. halfKey turns sums by half a lane, and
	// packKey is there if tables share a ciphertext.
	halfKey
	packKey
	keyKinds
)

// step is the distance of a rotation key. The middle one makes the giant steps of long
// or bundled tables, or else the second half of a short table's rotations.
func (b *budget) step(k keyKind) int {
	c := b.circuit
	period, wide := layoutOf(c.Table).period, layoutOf(c.Wide)
	switch {
	case k == shortKey:
		return 1
	case k == longKey:
		return 1024
	case k == halfKey:
		return width / 2
	case k == packKey:
		return width / b.packing()
	case wide.period > babySteps:
		return wideSteps(wide)
	case c.Bundle > 0:
		return min(b.bundled(2).period/2, babySteps)
	case period > babySteps:
		return babySteps
	default:
		return 8
	}
}

// keptSteps is the number of baby steps of a table that came by itself.
func (b *budget) keptSteps() int { return max(babySteps, b.step(middleKey)) }

// kinds is the number of kinds of key that the circuit needs.
func (b *budget) kinds() keyKind {
	switch {
	case b.circuit.Bundle == 0:
		return halfKey
	case b.packing() == 1 || b.packKey() == longKey:
		return packKey
	}
	return keyKinds
}

// packKey returns the key that unpacks a bundle. The long one serves if it has the step.
func (b *budget) packKey() keyKind {
	if b.step(packKey) == b.step(longKey) {
		return longKey
	}
	return packKey
}

func (s *scheme) galoisElement(k keyKind) uint64 {
	if k == swapKey {
		return s.params.GaloisElementForRowRotation()
	}
	return s.params.GaloisElementForColRotation(s.step(k))
}

// keyLevel is the highest level at which a key works. The long rotation folds
// accumulators and turns the middle pages of a wide look-up, which have fewer primes.
func (s *scheme) keyLevel(k keyKind) int {
	switch {
	case k == halfKey:
		return s.label.level
	case k != longKey || s.packKey() == longKey:
		return s.top()
	case layoutOf(s.circuit.Wide).period > s.step(longKey):
		return max(s.label.level, s.middleLevel)
	}
	return s.label.level
}

// keysFor returns the keys whose rotations add up to a distance, at a level.
func (s *scheme) keysFor(distance, level int) (keys []keyKind) {
	for k := min(halfKey, s.kinds()-1); k >= shortKey; k-- {
		for ; distance >= s.step(k) && level <= s.keyLevel(k); distance -= s.step(k) {
			keys = append(keys, k)
		}
	}
	return keys
}

func (s *scheme) keySize(k keyKind) int {
	level := s.keyLevel(k)
	return seedSize + s.digits(level)*(level+1+len(s.p))*rowSize
}

func (s *scheme) KeySize() int {
	size := s.pageSize(he.Input)
	for k := range s.kinds() {
		size += s.keySize(k)
	}
	return size
}

func (s *scheme) GenerateKey(ctx context.Context) (he.SecretKey, error) {
	key := &secretKey{scheme: s, secret: rlwe.NewKeyGenerator(s.params).GenSecretKeyNew()}
	parts, err := par.Map(ctx, int(s.kinds())+1, func(i int) ([]byte, error) {
		if k := keyKind(i); k < s.kinds() {
			return key.newSwitchingKey(k), nil
		}
		return key.Encrypt(make([]uint32, 2))
	})
	if err != nil {
		return nil, err
	}
	key.public = slices.Concat(parts...)
	return key, nil
}

// seeded returns an encryptor whose uniform parts follow from a fresh seed. Its
// errors come from a generator of its own. Call done after its use.
func (k *secretKey) seeded() (_ *rlwe.Encryptor, _ seed, done func()) {
	encryptor, ok := k.encryptors.Get().(*rlwe.Encryptor)
	if !ok {
		encryptor = rlwe.NewEncryptor(k.params, k.secret)
	}
	s := newSeed()
	return encryptor.WithPRNG(k.uniformStream(s)), s, func() { k.encryptors.Put(encryptor) }
}

func (k *secretKey) newSwitchingKey(kind keyKind) []byte {
	encryptor, seed, done := k.seeded()
	defer done()
	generator := rlwe.KeyGenerator{Encryptor: encryptor}
	shape := rlwe.EvaluationKeyParameters{LevelQ: new(k.keyLevel(kind))}
	var key rlwe.EvaluationKey
	if kind == relinKey {
		key = generator.GenRelinearizationKeyNew(k.secret, shape).EvaluationKey
	} else {
		key = generator.GenGaloisKeyNew(k.galoisElement(kind), k.secret, shape).EvaluationKey
	}
	out := append(make([]byte, 0, k.keySize(kind)), seed[:]...)
	for _, digit := range key.Value {
		out = appendRows(appendRows(out, poly(digit[0][0].Q.Coeffs)), poly(digit[0][0].P.Coeffs))
	}
	return out
}

// A switchingKey has, for each digit, both parts modulo each prime of Q and then of P.
type switchingKey struct {
	digits []page
	// seed stands for the uniform parts, until they are drawn.
	seed seed
}

// readSwitchingKey returns the first parts, as integers.
func (s *scheme) readSwitchingKey(k keyKind, data []byte) (key switchingKey, err error) {
	moduli := slices.Concat(s.q[:s.keyLevel(k)+1], s.p)
	key.seed, data = seed(data), data[seedSize:]
	for range s.digits(s.keyLevel(k)) {
		digit := page{borrowPoly(len(moduli))}
		data, err = readRows(digit[0], data, moduli)
		if err != nil {
			return key, err
		}
		key.digits = append(key.digits, digit)
	}
	return key, nil
}

// drawUniform completes a key, in the order of the generator, and returns its digits.
func (s *scheme) drawUniform(key switchingKey) []page {
	random := s.uniformStream(key.seed)
	for d := range key.digits {
		rows := borrowPoly(len(key.digits[d][0]))
		qs := len(rows) - len(s.p)
		uniform(random, rows[:qs], s.q)
		uniform(random, rows[qs:], s.p)
		key.digits[d][1] = rows
	}
	return key.digits
}

// readPage parses one page in form f from the start of data.
func (s *scheme) readPage(f he.Form, data []byte) (page, error) {
	p := borrowPage(s.level(f))
	if f == he.Input {
		uniform(s.uniformStream(seed(data)), p[1], s.q)
		_, err := readRows(p[0], data[seedSize:], s.q)
		return s.working(p), err
	}
	data, err := readRows(p[0], data, s.q)
	if err == nil {
		_, err = readRows(p[1], data, s.q)
	}
	return s.working(p), err
}

// writePage encodes a page in form Share or Result. It overwrites p.
func (s *scheme) writePage(p page) []byte {
	s.integers(p)
	return appendRows(appendRows(make([]byte, 0, 2*len(p[0])*rowSize), p[0]), p[1])
}

func (s *scheme) NewEvaluator(publicKey []byte) (he.Evaluator, error) {
	if len(publicKey) != s.KeySize() {
		return nil, fmt.Errorf("%w: a public key of %d bytes where %d are expected", he.ErrMalformed, len(publicKey), s.KeySize())
	}
	parts := make([][]byte, s.kinds()+1)
	for k := range s.kinds() {
		parts[k], publicKey = publicKey[:s.keySize(k)], publicKey[s.keySize(k):]
	}
	e := &evaluator{scheme: s, owner: seed(publicKey)}
	keys := make([]switchingKey, s.kinds())
	err := par.For(context.Background(), len(parts), func(i int) (err error) {
		if k := keyKind(i); k < s.kinds() {
			keys[k], err = s.readSwitchingKey(k, parts[k])
		} else {
			e.zero, err = s.readPage(he.Input, publicKey)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	e.engine = newEngine(s, keys)
	return e, nil
}
