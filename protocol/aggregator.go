package protocol

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"

	"github.com/pprc-go/pprc/he"
)

// An Aggregation is the work of the aggregator, the paper's CA, on one query.
// It is safe for concurrent use.
type Aggregation struct {
	p         *Protocol
	eval      he.Evaluator
	queryID   id
	salt      Salt
	requestID id
	request   []byte

	mu      sync.Mutex
	sum     he.Ciphertext
	answers int
	// result, once made, is the only one: two results under one salt could be
	// subtracted, which would show a single holder's records.
	result []byte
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
	return &Aggregation{
		p:         p,
		eval:      keys.eval,
		queryID:   q.id,
		salt:      salt,
		requestID: digest(salt[:], q.id[:]),
		request:   p.frame(requestKind, salt[:], body),
	}, nil
}

// Request returns the message for every holder. It holds the salt, so it must
// never reach the user. Do not modify it.
func (a *Aggregation) Request() []byte { return a.request }

// Add merges a holder's answer. After an error the aggregation is as it was.
func (a *Aggregation) Add(answer []byte) error {
	body, err := a.p.unframe(answerKind, answer)
	if err != nil {
		return err
	}
	if id(body) != a.requestID {
		return badMessage(answerKind, "made for another request")
	}
	sum, err := a.eval.Load(he.Share, body[idSize:], a.p.sketchLen())
	if err != nil {
		return badPayload(answerKind, err)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.result != nil {
		return errors.New("the result has already been made")
	}
	if a.answers == MaxAnswers {
		return fmt.Errorf("more than %d answers to one query", MaxAnswers)
	}
	if a.sum != nil {
		if sum, err = a.eval.Add(a.sum, sum); err != nil {
			return err
		}
	}
	a.sum = sum
	a.answers++
	return nil
}

// Result returns the message for the user, over the answers added so far. It
// ends step 2 of Algorithm 3, and the aggregation: later calls return the same
// message, and Add fails.
func (a *Aggregation) Result(ctx context.Context) ([]byte, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.result != nil {
		return a.result, nil
	}
	sum := a.sum
	if sum == nil {
		return nil, errors.New("no holder has answered")
	}
	if a.p.noise != nil {
		dummies, err := a.p.dummies(ctx, a.eval, a.p.hasher(a.salt))
		if err != nil {
			return nil, err
		}
		if sum, err = a.eval.Add(sum, dummies); err != nil {
			return nil, err
		}
	}
	if a.p.shape.Shuffle {
		read, err := a.p.maskAndShuffle()
		if err != nil {
			return nil, err
		}
		if read.Table, err = a.eval.NewTable(ctx, sum); err != nil {
			return nil, err
		}
		shuffled, err := a.eval.LookUp(ctx, read)
		if err != nil {
			return nil, err
		}
		sum = shuffled[0]
	}
	sealed, err := a.eval.Seal(ctx, he.Result, sum)
	if err != nil {
		return nil, err
	}
	a.result = a.p.frame(resultKind, a.queryID[:], sealed)
	return a.result, nil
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
