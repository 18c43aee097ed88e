package metertest

import (
	"context"

	"github.com/pprc-go/pprc/he"
)

// New returns a scheme whose work the Recorder notes.
func (b *Recorder) New(c he.Circuit) (he.Scheme, error) {
	s, err := b.Backend.New(c)
	return scheme{s, b}, err
}

type scheme struct {
	he.Scheme
	recorder *Recorder
}

func (s scheme) GenerateKey(ctx context.Context) (he.SecretKey, error) {
	s.recorder.work(&s.recorder.User, nil)
	k, err := s.Scheme.GenerateKey(ctx)
	return key{k, s.recorder}, err
}

func (s scheme) NewEvaluator(publicKey []byte) (he.Evaluator, error) {
	p := s.recorder.join()
	s.recorder.work(p, func() { p.Keys += len(publicKey) })
	e, err := s.Scheme.NewEvaluator(publicKey)
	return evaluator{e, s.recorder, p}, err
}

type key struct {
	he.SecretKey
	recorder *Recorder
}

func (k key) Encrypt(values []uint32) ([]byte, error) {
	input, err := k.SecretKey.Encrypt(values)
	k.recorder.work(&k.recorder.User, func() {
		if len(k.recorder.Parties) == 0 {
			k.recorder.Query += len(input)
		}
	})
	return input, err
}

func (k key) Decrypt(result []byte, n int) ([]uint32, error) {
	k.recorder.work(&k.recorder.User, nil)
	return k.SecretKey.Decrypt(result, n)
}

type evaluator struct {
	he.Evaluator
	recorder *Recorder
	party    *Party
}

func (e evaluator) Load(f he.Form, data []byte, n int) (he.Ciphertext, error) {
	e.recorder.work(e.party, func() {
		if f != he.Input {
			return
		}
		if e.party.waiting {
			e.party.Trips++
		}
		e.party.Inputs, e.party.waiting = e.party.Inputs+len(data), false
	})
	return e.Evaluator.Load(f, data, n)
}

func (e evaluator) Seal(ctx context.Context, f he.Form, v he.Ciphertext) ([]byte, error) {
	sealed, err := e.Evaluator.Seal(ctx, f, v)
	e.recorder.work(e.party, func() {
		if f == he.Share {
			e.party.Shares += len(sealed)
		} else {
			e.party.Results, e.party.waiting = e.party.Results+len(sealed), true
		}
	})
	return sealed, err
}

func (e evaluator) Constant(values []uint32) (he.Ciphertext, error) {
	e.recorder.work(e.party, nil)
	return e.Evaluator.Constant(values)
}

func (e evaluator) Add(a, b he.Ciphertext) (he.Ciphertext, error) {
	e.recorder.work(e.party, nil)
	return e.Evaluator.Add(a, b)
}

func (e evaluator) Mul(ctx context.Context, a, b he.Ciphertext) (he.Ciphertext, error) {
	e.recorder.work(e.party, nil)
	return e.Evaluator.Mul(ctx, a, b)
}
