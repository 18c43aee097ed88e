package protocol

import (
	"crypto/sha256"
	"errors"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

// Keys are a user's public keys, parsed. They serve any number of that user's
// queries, and are safe for concurrent use.
type Keys struct {
	settings [8]byte
	// fingerprint is the SHA-256 of the public key. Its first half is their id.
	fingerprint hash
	eval        he.Evaluator
}

// ParseKeys reads the message of [User.Keys], at the aggregator or a holder.
func (p *Protocol) ParseKeys(message []byte) (*Keys, error) {
	body, err := p.unframe(keysKind, message)
	if err != nil {
		return nil, err
	}
	keys := &Keys{settings: p.settings}
	par.Each(2, func(job int) {
		if job == 0 {
			keys.eval, err = p.scheme.NewEvaluator(body)
		} else {
			keys.fingerprint = sha256.Sum256(body)
		}
	})
	if err != nil {
		return nil, badPayload(keysKind, err)
	}
	return keys, nil
}

// release lets the backend reuse the memory of keys that nothing will use again.
func (k *Keys) release() {
	if eval, ok := k.eval.(he.Releaser); ok {
		eval.Release()
	}
}

func (p *Protocol) checkKeys(keys *Keys) error {
	if keys == nil || keys.settings != p.settings {
		return errors.New("the keys were not parsed with these settings")
	}
	return nil
}

func digest(parts ...[]byte) id {
	h := sha256.New()
	for _, part := range parts {
		h.Write(part)
	}
	return id(h.Sum(nil))
}
