package baselines

import (
	"context"
	"crypto/rand"
	"errors"
	mathrand "math/rand/v2"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/field"
	"github.com/pprc-go/pprc/protocol"
)

// A session is one query of a protocol that is written directly on he.Scheme.
type session struct {
	Input
	report Report
	scheme he.Scheme
	field  field.Field
	// key is the user's. Only steps that are charged to the user touch it.
	key he.SecretKey
}

// start has the user generate keys.
func (s *session) start(ctx context.Context) (err error) {
	s.Progress(Progress{Stage: GeneratingKeys})
	defer s.report.User.Start()()
	s.field, s.report.Rounds = field.New(s.scheme.Info().Modulus), protocol.Rounds
	s.report.Scheme = s.scheme.Info()
	s.key, err = s.scheme.GenerateKey(ctx)
	return err
}

// send counts a message on one link.
func (s *session) send(message []byte) []byte {
	s.report.Bytes += int64(len(message))
	return message
}

// A party is the aggregator or a holder.
type party struct {
	*session
	eval he.Evaluator
	cost *Cost
	// refreshes counts its round trips to the user.
	refreshes int
}

// join brings the public key to a party whose time goes to cost.
func (s *session) join(cost *Cost) (*party, error) {
	defer cost.Start()()
	s.report.KeyBytes += int64(len(s.key.PublicKey()))
	eval, err := s.scheme.NewEvaluator(s.key.PublicKey())
	return &party{session: s, eval: eval, cost: cost}, err
}

// collect has each holder in turn compute a vector of n values and send it to p
// as a share, and returns their sum.
func (p *party) collect(ctx context.Context, n int, answer func(holder *party, data *protocol.Dataset, progress func(done, total int)) (he.Ciphertext, error)) (sum he.Ciphertext, err error) {
	slowest := 0
	err = eachHolder(p.Input, func(i int, data *protocol.Dataset) error {
		progress := answering(p.Input, i)
		holder, err := p.join(&p.report.Holders[i])
		if err != nil {
			return err
		}
		share, err := holder.seal(ctx, he.Share, func() (he.Ciphertext, error) { return answer(holder, data, progress) })
		if err != nil {
			return err
		}
		slowest = max(slowest, holder.refreshes)
		defer p.cost.Start()()
		sum, err = p.addShare(sum, p.send(share), n)
		return err
	})
	p.report.Rounds += 2 * slowest
	return sum, err
}

// seal charges p for computing a vector and sealing it.
func (p *party) seal(ctx context.Context, f he.Form, compute func() (he.Ciphertext, error)) ([]byte, error) {
	defer p.cost.Start()()
	v, err := compute()
	if err != nil {
		return nil, err
	}
	return p.eval.Seal(ctx, f, v)
}

// addShare adds a share of n values to sum, which may be nil.
func (p *party) addShare(sum he.Ciphertext, share []byte, n int) (he.Ciphertext, error) {
	v, err := p.eval.Load(he.Share, share, n)
	if err != nil || sum == nil {
		return v, err
	}
	return p.eval.Add(sum, v)
}

// finish has p compute the result, a vector of n values, and the user read it.
func (p *party) finish(ctx context.Context, n int, compute func() (he.Ciphertext, error), read func(view []uint32) (protocol.Estimate, error)) (Report, error) {
	p.Progress(Progress{Stage: Finishing})
	result, err := p.seal(ctx, he.Result, compute)
	if err != nil {
		return Report{}, err
	}
	p.report.Rounds += 2 * p.refreshes
	stop := p.report.User.Start()
	view, err := p.key.Decrypt(p.send(result), n)
	if err == nil {
		p.report.Estimate, err = read(view)
	}
	stop()
	if err != nil {
		return Report{}, err
	}
	return p.report, nil
}

// checkedTest returns the range test of in, once it has checked the holders and
// the boxes.
func checkedTest(traits he.Traits, in Input) (*protocol.RangeTest, error) {
	if len(in.Config.Sets)+len(in.Sets) > 0 {
		return nil, errors.New("a baseline takes boxes, and no sets")
	}
	test, err := protocol.NewRangeTest(traits, in.Config)
	if err != nil {
		return nil, err
	}
	if err := eachHolder(in, func(_ int, data *protocol.Dataset) error { return test.CheckData(data) }); err != nil {
		return nil, err
	}
	return test, test.CheckRange(in.Boxes...)
}

// sumOfCounts is the estimate of a protocol that adds up the holders' own
// counts. They may all have the same records, or none in common.
func sumOfCounts(sum int64, holders int) protocol.Estimate {
	low := (sum + int64(holders) - 1) / int64(holders)
	return protocol.Estimate{Count: sum, Low: low, High: sum, Exact: low == sum}
}

// mask returns n uniform values. It never draws from Config.Rand, since masks
// do not change an answer.
func (s *session) mask(n int) []uint32 {
	var key [32]byte
	_, _ = rand.Read(key[:]) // It never fails.
	random, values := mathrand.New(mathrand.NewChaCha8(key)), make([]uint32, n)
	for i := range values {
		values[i] = random.Uint32N(s.field.Modulus())
	}
	return values
}
