package protocol

import (
	"context"
	"math/rand/v2"

	"github.com/pprc-go/pprc/he"
)

// An Aggregation is the work of the aggregator, the paper's CA, on one query.
// It is safe for concurrent use.
type Aggregation struct {
	answers *Merger
	queryID id
	salt    Salt
	request []byte
}

// NewAggregation checks the message of a user's query and draws its salt.
func (p *Protocol) NewAggregation(keys *Keys, message []byte) (*Aggregation, error) {
	if err := p.checkKeys(keys); err != nil {
		return nil, err
	}
	body, err := p.unframe(queryKind, message)
	if err != nil {
		return nil, err
	}
	q, err := parseQuery(queryKind, body, keys)
	if err != nil {
		return nil, err
	}
	var salt Salt
	if err := p.random(salt[:]); err != nil {
		return nil, err
	}
	return &Aggregation{p.newMerger(keys, salt, q), q.id, salt, p.frame(requestKind, salt[:], body)}, nil
}

// Request returns the message for every holder. It holds the salt, so it must
// never reach the user. Do not modify it.
func (a *Aggregation) Request() []byte { return a.request }

// Add merges a holder's answer. After an error the aggregation is as it was.
func (a *Aggregation) Add(answer []byte) error { return a.answers.Add(answer) }

// Result returns the message for the user, over the answers added so far. It
// ends step 2 of Algorithm 3, and the aggregation: later calls return the same
// message, and Add fails.
func (a *Aggregation) Result(ctx context.Context) ([]byte, error) {
	p, eval := a.answers.p, a.answers.eval
	return a.answers.finish(func(sum he.Ciphertext) ([]byte, error) {
		if p.noise != nil {
			dummies, err := p.dummies(ctx, eval, p.hasher(a.salt))
			if err != nil {
				return nil, err
			}
			if sum, err = eval.Add(sum, dummies); err != nil {
				return nil, err
			}
		}
		if p.shape.Shuffle {
			read, err := p.maskAndShuffle()
			if err != nil {
				return nil, err
			}
			if read.Table, err = eval.NewTable(ctx, sum); err != nil {
				return nil, err
			}
			shuffled, err := eval.LookUp(ctx, read)
			if err != nil {
				return nil, err
			}
			sum = shuffled[0]
		}
		sealed, err := eval.Seal(ctx, he.Result, sum)
		if err != nil {
			return nil, err
		}
		return p.frame(resultKind, a.queryID[:], sealed), nil
	})
}

// maskAndShuffle draws a look-up that permutes the counters uniformly and
// multiplies each by its own uniform non-zero value.
func (p *Protocol) maskAndShuffle() (he.Read, error) {
	random, err := p.stream()
	if err != nil {
		return he.Read{}, err
	}
	n, modulus := p.sketchLen(), p.scheme.Info().Modulus
	read := he.Read{Index: make([]int32, n), Weight: make([]uint32, n)}
	for i, from := range random.Perm(n) {
		read.Index[i], read.Weight[i] = int32(from), 1+random.Uint32N(modulus-1)
	}
	return read, nil
}

// stream returns a cryptographically strong generator with a fresh key.
func (p *Protocol) stream() (*rand.Rand, error) {
	var key [32]byte
	if err := p.random(key[:]); err != nil {
		return nil, err
	}
	return rand.New(rand.NewChaCha8(key)), nil
}
