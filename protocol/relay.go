package protocol

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/pprc-go/pprc/he"
)

// A Relay is the work of the aggregator on one round of a guarded query, as [Charter]
// describes it. It is safe for concurrent use. Its checks only name a faulty holder early:
// nobody relies on them.
type Relay struct {
	p       *Protocol
	charter Charter
	warrant *Warrant
	keys    *Keys
	queryID id

	mu     sync.Mutex
	offers []byte
	// roster and answers are nil until the offers are closed.
	roster  *roster
	answers *Merger
	// parcels has those for each holder.
	parcels  [][]byte
	releases []byte
}

// NewRelay checks that the keys and the message of a query are those of w, which is from
// [Protocol.CheckWarrant] under the same charter.
func (p *Protocol) NewRelay(c Charter, w *Warrant, keys *Keys, query []byte) (*Relay, error) {
	if w.fields.Charter != c.digest() {
		return nil, errors.New("the warrant is for another charter")
	}
	q, _, err := w.parse(p, keys, query)
	if err != nil {
		return nil, err
	}
	holders := len(c.Holders)
	return &Relay{
		p: p, charter: c, warrant: w, keys: keys, queryID: q.id,
		offers: make([]byte, holders*offerSize), parcels: make([][]byte, holders), releases: make([]byte, holders*parcelSize),
	}, nil
}

var errOutOfTurn = errors.New("a step of a relay is out of turn")

// take checks a holder's message, and passes its body to keep with r locked.
func (r *Relay) take(holder int, k kind, message []byte, keep func(body []byte) error) error {
	if holder < 0 || holder >= len(r.charter.Holders) {
		return fmt.Errorf("the charter has no holder number %d", holder)
	}
	body, err := r.p.unframeFor(len(r.charter.Holders), k, message)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if (k == offerKind) != (r.roster == nil) {
		return errOutOfTurn
	}
	return keep(body)
}

// AddOffer puts a holder on the roster.
func (r *Relay) AddOffer(holder int, message []byte) error {
	return r.take(holder, offerKind, message, func(offer []byte) error {
		if err := checkOffer(r.charter, r.warrant, holder, offer); err != nil {
			return badPayload(offerKind, err)
		}
		copy(r.offers[holder*offerSize:], offer)
		return nil
	})
}

// Roster closes the offers, and returns the message for every holder that made one. If any
// of those fails from here on, the others need a new Relay.
func (r *Relay) Roster() ([]byte, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.roster == nil {
		all := newRoster(r.warrant, r.offers)
		if err := all.checkQuorum(r.charter, r.warrant); err != nil {
			return nil, fmt.Errorf("the roster: %w", err)
		}
		r.roster, r.answers = all, r.p.newMerger(r.keys, all.answerID())
		for holder := range r.parcels {
			r.parcels[holder] = make([]byte, len(r.parcels)*parcelSize)
		}
	}
	return r.p.frame(rosterKind, r.offers), nil
}

// AddContribution takes a holder's parcels for the others.
func (r *Relay) AddContribution(holder int, message []byte) error {
	return r.take(holder, contributionKind, message, func(parcels []byte) error {
		for to := range r.parcels {
			copy(parcel(r.parcels[to], holder), parcel(parcels, to))
		}
		return nil
	})
}

// Parcels returns the message for one holder, once all have contributed.
func (r *Relay) Parcels(holder int) []byte {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.p.frame(parcelsKind, r.parcels[holder])
}

// AddAnswer merges a holder's answer. After an error the Relay is as it was.
func (r *Relay) AddAnswer(message []byte) error {
	r.mu.Lock()
	answers := r.answers
	r.mu.Unlock()
	if answers == nil {
		return errOutOfTurn
	}
	return answers.Add(message)
}

// AddRelease takes a holder's release. Ask for none until all have answered.
func (r *Relay) AddRelease(holder int, message []byte) error {
	return r.take(holder, releaseKind, message, func(release []byte) error {
		copy(parcel(r.releases, holder), release)
		return nil
	})
}

// Result returns the message for the user, once all have released their answers.
func (r *Relay) Result(ctx context.Context) ([]byte, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.roster == nil {
		return nil, errOutOfTurn
	}
	p := r.p
	return r.answers.finish(func(sum he.Ciphertext) ([]byte, error) {
		var unmask []uint32
		if p.shape.Shuffle {
			masks := p.newMasks()
			for _, holder := range r.roster.present {
				masks.add(secret(parcel(r.releases, holder)), false)
			}
			unmask = masks.onto(make([]uint32, p.sketchLen()))
		}
		sealed, err := p.sealResult(ctx, r.keys.eval, sum, unmask)
		if err != nil {
			return nil, err
		}
		return p.frame(reportKind, r.offers, r.releases, r.queryID[:], sealed), nil
	})
}
