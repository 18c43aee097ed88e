package protocol

import (
	"context"
	"math/rand/v2"

	"github.com/pprc-go/pprc/he"
)

// An Aggregation is the work of the aggregator, the paper's CA, on one query. The
// holders must trust it, as they need not trust a [Relay]. It is safe for concurrent use.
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
	return &Aggregation{p.newMerger(keys.eval, q.requestID(salt)), q.id, salt, p.frame(requestKind, salt[:], body)}, nil
}

// Request returns the message for every holder. It holds the salt, so it must
// never reach the user. Do not modify it.
func (a *Aggregation) Request() []byte { return a.request }

// Add merges a holder's answer. After an error the aggregation is as it was.
func (a *Aggregation) Add(answer []byte) error { return a.answers.Add(answer) }

// Result returns the message for the user, over the answers added so far. It ends the
// aggregation: later calls return the same message, and Add fails.
func (a *Aggregation) Result(ctx context.Context) ([]byte, error) {
	p, eval := a.answers.p, a.answers.eval
	return a.answers.finish(func(sum he.Ciphertext) ([]byte, error) {
		var plain []uint32
		if p.noise != nil {
			random, err := p.stream()
			if err != nil {
				return nil, err
			}
			plain = p.sketchOfDummies(random, p.hasher(a.salt))
		}
		sealed, err := p.sealResult(ctx, eval, sum, plain)
		if err != nil {
			return nil, err
		}
		return p.frame(resultKind, a.queryID[:], sealed), nil
	})
}

// addPlain adds a plain sketch to a sum of shares.
func (p *Protocol) addPlain(ctx context.Context, eval he.Evaluator, sum he.Ciphertext, sketch []uint32) (he.Ciphertext, error) {
	share, err := p.share(ctx, eval, sketch)
	if err != nil {
		return nil, err
	}
	return eval.Add(sum, share)
}

// share seals a plain sketch as a holder would, so that the noise of a sum does not tell of it.
func (p *Protocol) share(ctx context.Context, eval he.Evaluator, sketch []uint32) (he.Ciphertext, error) {
	plain, err := eval.Constant(sketch)
	if err != nil {
		return nil, err
	}
	sealed, err := eval.Seal(ctx, he.Share, plain)
	if err != nil {
		return nil, err
	}
	return eval.Load(he.Share, sealed, len(sketch))
}

// maskAndShuffle permutes the counters uniformly, and multiplies each by its own uniform
// non-zero value.
func (p *Protocol) maskAndShuffle(ctx context.Context, eval he.Evaluator, sum he.Ciphertext) (he.Ciphertext, error) {
	read, err := p.drawShuffle()
	if err != nil {
		return nil, err
	}
	read.Table, err = eval.NewTable(ctx, sum)
	if err != nil {
		return nil, err
	}
	shuffled, err := eval.LookUp(ctx, read)
	if err != nil {
		return nil, err
	}
	return shuffled[0], nil
}

// drawShuffle returns the look-up of maskAndShuffle, without its table.
func (p *Protocol) drawShuffle() (he.Read, error) {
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
