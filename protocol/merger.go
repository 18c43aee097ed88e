package protocol

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/pprc-go/pprc/he"
)

// A Merger adds up answers to one request. With it a holder can split its
// records over many machines, in any way, and still give one answer. Each part
// counts towards MaxAnswers. It is safe for concurrent use.
type Merger struct {
	p         *Protocol
	eval      he.Evaluator
	requestID id
	// answer makes the message of the sum.
	answer func(context.Context, he.Ciphertext) ([]byte, error)

	mu      sync.Mutex
	sum     he.Ciphertext
	answers int
	// message, once made, is the only one: two sums under one salt could be
	// subtracted, which would show a single answer's records.
	message []byte
}

// NewMerger returns a Merger for the answers to a request.
func (p *Protocol) NewMerger(keys *Keys, request []byte) (*Merger, error) {
	if err := p.checkKeys(keys); err != nil {
		return nil, err
	}
	salt, q, err := p.parseRequest(keys, request)
	if err != nil {
		return nil, err
	}
	return p.newMerger(keys.eval, q.requestID(salt)), nil
}

func (p *Protocol) newMerger(eval he.Evaluator, requestID id) *Merger {
	return &Merger{p: p, eval: eval, requestID: requestID,
		answer: func(ctx context.Context, sum he.Ciphertext) ([]byte, error) {
			return p.sealAnswer(ctx, eval, requestID, sum)
		}}
}

// Add merges an answer. After an error the Merger is as it was.
func (m *Merger) Add(answer []byte) error {
	body, err := m.p.unframe(answerKind, answer)
	if err != nil {
		return err
	}
	if id(body) != m.requestID {
		return badMessage(answerKind, "made for another request")
	}
	sum, err := m.eval.Load(he.Share, body[idSize:], m.p.sketchLen())
	if err != nil {
		return badPayload(answerKind, err)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.message != nil {
		return errors.New("the result has already been made")
	}
	if m.answers == MaxAnswers {
		return fmt.Errorf("more than %d answers to one query", MaxAnswers)
	}
	if m.sum != nil {
		sum, err = m.eval.Add(m.sum, sum)
		if err != nil {
			return err
		}
	}
	m.sum = sum
	m.answers++
	return nil
}

// Answer returns the sum as one answer. Later calls return the same message, and
// Add fails.
func (m *Merger) Answer(ctx context.Context) ([]byte, error) {
	return m.finish(func(sum he.Ciphertext) ([]byte, error) { return m.answer(ctx, sum) })
}

// finish returns the message that seal makes of the sum, the first time that it
// succeeds.
func (m *Merger) finish(seal func(sum he.Ciphertext) ([]byte, error)) (_ []byte, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.sum == nil {
		return nil, errors.New("no holder has answered")
	}
	if m.message == nil {
		m.message, err = seal(m.sum)
	}
	return m.message, err
}

func (q query) requestID(salt Salt) id { return digest(salt[:], q.id[:]) }

func (p *Protocol) sealAnswer(ctx context.Context, eval he.Evaluator, requestID id, sketch he.Ciphertext) ([]byte, error) {
	sealed, err := eval.Seal(ctx, he.Share, sketch)
	if err != nil {
		return nil, err
	}
	return p.frame(answerKind, requestID[:], sealed), nil
}
