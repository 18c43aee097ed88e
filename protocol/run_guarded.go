package protocol

import (
	"context"
	"crypto/ed25519"
	"fmt"
	"time"
)

// GuardedRounds is Rounds for a guarded query: the user's two messages, and four
// exchanges with the holders.
const GuardedRounds = 10

// A guardedRun is one guarded query of a run.
type guardedRun struct {
	*run
	signed   *SignedQuery
	message  []byte
	relay    *Relay
	sessions []*Session
}

// enrol gives the holders and then the user their identities. A deployment has those
// beforehand, so no party is charged.
func (r *run) enrol() error {
	for range len(r.Holders) + 1 {
		var seed secret
		if err := r.p.random(seed[:]); err != nil {
			return err
		}
		r.identities = append(r.identities, ed25519.NewKeyFromSeed(seed[:]))
	}
	for _, key := range r.identities[:len(r.Holders)] {
		r.charter.Holders = append(r.charter.Holders, key.Public().(ed25519.PublicKey))
	}
	return nil
}

func (r *run) countGuarded(ctx context.Context, query *Query) error {
	if r.identities == nil {
		if err := r.enrol(); err != nil {
			return err
		}
	}
	g := guardedRun{run: r, message: query.Message(), sessions: make([]*Session, len(r.Holders))}
	var roster, result []byte
	steps := []func() error{
		timed(&r.report.User, func() (err error) {
			g.signed, err = query.Sign(r.charter, r.identities[len(r.Holders)], false, time.Now())
			return err
		}),
		timed(&r.report.Aggregator, g.receive),
		func() error { return g.exchange(toAll(g.signed.Warrant()), g.offer, g.relay.AddOffer) },
		timed(&r.report.Aggregator, func() (err error) {
			roster, err = g.relay.Roster()
			return err
		}),
		func() error { return g.exchange(toAll(roster), g.contribute, g.relay.AddContribution) },
		func() error {
			answer := func(holder int, parcels []byte) ([]byte, error) { return g.answer(ctx, holder, parcels) }
			return g.exchange(g.relay.Parcels, answer, g.relay.AddAnswer)
		},
		func() error { return g.exchange(toAll(nil), g.release, g.relay.AddRelease) },
		timed(&r.report.Aggregator, func() (err error) {
			r.finishing()
			result, err = g.relay.Result(ctx)
			return err
		}),
		timed(&r.report.User, func() (err error) {
			r.report.Rounds += GuardedRounds
			if r.p.table != nil {
				r.table, _, err = g.signed.OpenTable(g.sent(result))
			} else {
				r.report.Estimate, _, err = g.signed.Open(g.sent(result))
			}
			return err
		}),
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// timed returns work that charges its time to a party.
func timed(party *Cost, work func() error) func() error {
	return func() error {
		defer party.Start()()
		return work()
	}
}

// exchange has the aggregator give each holder a message, and take its reply.
func (g *guardedRun) exchange(
	give func(holder int) ([]byte, error),
	reply func(holder int, message []byte) ([]byte, error),
	take func(holder int, message []byte) error,
) error {
	for holder := range g.Holders {
		var message []byte
		err := timed(&g.report.Aggregator, func() (err error) {
			message, err = give(holder)
			return err
		})()
		if err == nil {
			err = timed(&g.report.Holders[holder], func() (err error) {
				message, err = reply(holder, g.sent(message))
				return err
			})()
		}
		if err == nil {
			err = timed(&g.report.Aggregator, func() error { return take(holder, g.sent(message)) })()
		}
		if err != nil {
			return fmt.Errorf("holder %d: %w", holder+1, err)
		}
	}
	return nil
}

// toAll gives every holder the same message.
func toAll(message []byte) func(holder int) ([]byte, error) {
	return func(int) ([]byte, error) { return message, nil }
}

func (g *guardedRun) checkWarrant(warrant []byte) (*Warrant, error) {
	user := g.identities[len(g.Holders)].Public().(ed25519.PublicKey)
	return g.p.CheckWarrant(g.charter, user, warrant)
}

func (g *guardedRun) receive() error {
	w, err := g.checkWarrant(g.sent(g.signed.Warrant()))
	if err != nil {
		return err
	}
	keys, err := g.deliver(g.message)
	if err == nil {
		g.relay, err = g.p.NewRelay(g.charter, w, keys, g.message)
	}
	return err
}

func (g *guardedRun) offer(holder int, warrant []byte) ([]byte, error) {
	w, err := g.checkWarrant(warrant)
	if err != nil {
		return nil, err
	}
	g.sessions[holder], err = g.p.Join(g.charter, w, g.identities[holder])
	if err != nil {
		return nil, err
	}
	return g.sessions[holder].Offer(), nil
}

func (g *guardedRun) contribute(holder int, roster []byte) ([]byte, error) {
	return g.sessions[holder].Contribute(roster)
}

func (g *guardedRun) answer(ctx context.Context, holder int, parcels []byte) ([]byte, error) {
	progress := g.answering(holder)
	keys, err := g.deliver(g.message)
	if err == nil {
		err = g.sessions[holder].Accept(parcels, keys, g.message)
	}
	if err != nil {
		return nil, err
	}
	return g.sessions[holder].Answer(ctx, g.Holders[holder], progress)
}

func (g *guardedRun) release(holder int, _ []byte) ([]byte, error) {
	return g.sessions[holder].Release(func(*Warrant) error { return nil }) // A run makes one session for each warrant.
}
