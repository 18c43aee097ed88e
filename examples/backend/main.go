// Command backend is all of pprc with one more backend, named toy:
//
//	go run ./examples/backend count examples/fleet-*.csv --range 450:549,450:549 --backend toy
//
// The scheme hides a value as a line u + vx, whose height at a secret point s is
// that value. Sums and products of lines keep this property. To stay a line, a
// product is reduced by a public quadratic that has s as a root. There is no
// noise, so every circuit fits.
//
// It protects nothing: anyone can solve the quadratic.
package main

import (
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/cmd/cli"
	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/hekit"
)

func main() {
	cli.Main(pprc.Plugins{Backends: []he.Backend{toy{}}})
}

const (
	modulus    = 1179649 // any prime between 2^20 and 2^31
	secretSize = 4
	lineSize   = 8
)

// toy is the backend. As no parameter depends on the circuit, it is the scheme too.
type toy struct{}

func (toy) Traits() he.Traits {
	return he.Traits{Name: "toy", Warning: "toy hides nothing: its secret key is a root of a public quadratic"}
}

func (t toy) New(c he.Circuit) (he.Scheme, error) { return hekit.New(c, t) }

func (toy) Info() he.Info {
	return he.Info{
		Modulus:    modulus,
		Parameters: fmt.Sprintf("lines modulo %d and a quadratic", modulus),
		Security:   "none: the public key gives the secret key away",
	}
}

func (toy) KeySize() int { return 2 * lineSize }

func (toy) ValueSize(he.Form) int { return lineSize }

func (toy) GenerateKey(context.Context) (secret, public []byte, err error) {
	s := secretKey(random())
	square := s.Encrypt(uint32(uint64(s) * uint64(s) % modulus))
	zero := s.through(0, max(random(), 1)) // a flat line would re-randomise nothing
	public = make([]byte, 2*lineSize)
	square.put(public)
	zero.put(public[lineSize:])
	return binary.BigEndian.AppendUint32(nil, uint32(s)), public, nil
}

func (toy) ParsePublicKey(public []byte) (hekit.PublicKey[line], error) {
	square, err := parseLine(public)
	if err != nil {
		return nil, err
	}
	zero, err := parseLine(public[lineSize:])
	return publicKey{square, zero}, err
}

func (toy) ParseSecretKey(secret, public []byte) (hekit.SecretKey[line], error) {
	if len(secret) != secretSize {
		return nil, errors.New("a secret of the wrong size")
	}
	s := secretKey(binary.BigEndian.Uint32(secret))
	zero, err := parseLine(public[lineSize:])
	if err != nil || s >= modulus || s.height(zero) != 0 {
		return nil, errors.New("not the secret of this key")
	}
	return s, nil
}

// A line is the ciphertext u + vx.
type line struct{ u, v uint64 }

func (c line) put(dst []byte) {
	binary.BigEndian.PutUint32(dst, uint32(c.u))
	binary.BigEndian.PutUint32(dst[4:], uint32(c.v))
}

func parseLine(src []byte) (line, error) {
	c := line{uint64(binary.BigEndian.Uint32(src)), uint64(binary.BigEndian.Uint32(src[4:]))}
	if c.u >= modulus || c.v >= modulus {
		return line{}, errors.New("a coefficient is not below the modulus")
	}
	return c, nil
}

// A secretKey is the point s.
type secretKey uint64

func (s secretKey) Encrypt(m uint32) line { return s.through(m, random()) }

func (s secretKey) Decrypt(c line) (uint32, error) { return s.height(c), nil }

func (s secretKey) height(c line) uint32 { return uint32((c.u + c.v*uint64(s)) % modulus) }

// through returns the line of the given slope that has height m at s.
func (s secretKey) through(m, slope uint32) line {
	return line{(uint64(m) + uint64(modulus-slope)*uint64(s)) % modulus, uint64(slope)}
}

// A publicKey has encryptions of s², which stands in for x², and of 0.
type publicKey struct{ square, zero line }

func (publicKey) Constant(m uint32) line { return line{u: uint64(m)} }

func (publicKey) Add(a, b line) line { return line{(a.u + b.u) % modulus, (a.v + b.v) % modulus} }

func (publicKey) Scale(c line, k uint32) line {
	return line{c.u * uint64(k) % modulus, c.v * uint64(k) % modulus}
}

func (k publicKey) Mul(a, b line) line {
	low := line{a.u * b.u % modulus, (a.u*b.v + a.v*b.u) % modulus}
	return k.Add(low, k.Scale(k.square, uint32(a.v*b.v%modulus)))
}

// Encode re-randomises what leaves an evaluator, so that its slope says nothing
// of how it was computed. A scheme with noise would check its budget here.
func (k publicKey) Encode(f he.Form, dst []byte, c line) error {
	if f != he.Input {
		c = k.Add(c, k.Scale(k.zero, random()))
	}
	c.put(dst)
	return nil
}

func (publicKey) Decode(_ he.Form, src []byte) (line, error) { return parseLine(src) }

// random returns a number below the modulus.
func random() uint32 {
	var b [8]byte
	_, _ = rand.Read(b[:]) // documented never to fail
	return uint32(binary.BigEndian.Uint64(b[:]) % modulus)
}
