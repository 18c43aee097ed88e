package protocol

import (
	"cmp"
	"context"
	"crypto/ecdh"
	"errors"
	"fmt"
	"slices"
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

	mu sync.Mutex
	// last is the kind of the last message that was taken from each holder.
	last   []kind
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
		p: p, charter: c, warrant: w, keys: keys, queryID: q.id, last: make([]kind, holders),
		offers: make([]byte, holders*offerSize), parcels: make([][]byte, holders), releases: make([]byte, holders*releaseSize),
	}, nil
}

var errOutOfTurn = errors.New("a step of a relay is out of turn, or for a holder that is not in it")

// isAt reports whether the holder's last message was of that kind. r must be locked.
func (r *Relay) isAt(holder int, k kind) bool {
	return holder >= 0 && holder < len(r.last) && r.last[holder] == k
}

// allAt reports whether every holder of the roster is at one of these. r must be locked.
func (r *Relay) allAt(kinds ...kind) bool {
	return r.roster != nil && !slices.ContainsFunc(r.roster.present, func(holder int) bool {
		return !slices.Contains(kinds, r.last[holder])
	})
}

// take checks a holder's message that follows one of the kind after, and passes its body to
// keep with r locked.
func (r *Relay) take(holder int, after, k kind, message []byte, keep func(body []byte) error) error {
	body, err := r.p.unframeFor(len(r.charter.Holders), k, message)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.isAt(holder, after) || (k == offerKind) != (r.roster == nil) {
		return errOutOfTurn
	}
	err = keep(body)
	if err == nil {
		r.last[holder] = k
	}
	return err
}

// AddOffer puts a holder on the roster.
func (r *Relay) AddOffer(holder int, message []byte) error {
	return r.take(holder, 0, offerKind, message, func(offer []byte) error {
		// A key of small order would fail at every other holder, and have them blamed.
		trial, err := ecdh.X25519().NewPrivateKey(r.warrant.digest[:])
		if err == nil {
			_, err = agree(trial, offer[:ephemeralSize], hash{})
		}
		if err := cmp.Or(checkOffer(r.charter, r.warrant, holder, offer), err); err != nil {
			return badPayload(offerKind, err)
		}
		copy(r.offers[holder*offerSize:], offer)
		return nil
	})
}

// Roster closes the offers, and returns the message for every holder that made one, but for
// those given. If any on it fails from here on, the others need a new Relay.
func (r *Relay) Roster(without ...int) ([]byte, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.roster == nil {
		for _, holder := range without {
			if r.isAt(holder, offerKind) {
				r.last[holder] = 0
				clear(r.offers[holder*offerSize:][:offerSize])
			}
		}
		all := newRoster(r.warrant, r.offers)
		if err := all.checkQuorum(r.charter, r.warrant); err != nil {
			return nil, fmt.Errorf("the roster: %w", err)
		}
		eval := r.keys.eval
		if codec := r.p.residues(); codec != nil {
			eval = residueEvaluator{eval, codec}
		}
		r.roster, r.answers = all, r.p.newMerger(eval, all.answerID())
		for holder := range r.parcels {
			r.parcels[holder] = make([]byte, len(r.parcels)*parcelSize)
		}
	}
	return r.p.frame(rosterKind, r.offers), nil
}

// AddContribution takes a holder's parcels for the others.
func (r *Relay) AddContribution(holder int, message []byte) error {
	return r.take(holder, offerKind, contributionKind, message, func(parcels []byte) error {
		for to := range r.parcels {
			copy(parcel(r.parcels[to], holder), parcel(parcels, to))
		}
		return nil
	})
}

// Parcels returns the message for one holder, once all have contributed.
func (r *Relay) Parcels(holder int) ([]byte, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.isAt(holder, contributionKind) || !r.allAt(contributionKind, answerKind) {
		return nil, errOutOfTurn
	}
	return r.p.frame(parcelsKind, r.parcels[holder]), nil
}

// AddAnswer merges a holder's answer. After an error the Relay is as it was.
func (r *Relay) AddAnswer(holder int, message []byte) error {
	return r.take(holder, contributionKind, answerKind, message, func([]byte) error { return r.answers.Add(message) })
}

// AddRelease takes a holder's release. Ask for none until all have answered.
func (r *Relay) AddRelease(holder int, message []byte) error {
	return r.take(holder, answerKind, releaseKind, message, func(body []byte) error {
		copy(release(r.releases, holder), body)
		return nil
	})
}

// Result returns the message for the user, once all have released their answers.
func (r *Relay) Result(ctx context.Context) ([]byte, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.allAt(releaseKind) {
		return nil, errOutOfTurn
	}
	sealed, err := r.answers.finish(func(sum he.Ciphertext) ([]byte, error) {
		return r.p.sealResult(ctx, r.answers.eval, sum, r.unmask())
	})
	if err != nil {
		return nil, err
	}
	return r.p.frame(reportKind, r.offers, r.releases, r.queryID[:], sealed), nil
}

// unmask returns what takes the holders' own masks off before a shuffle, or else nil.
func (r *Relay) unmask() []uint32 {
	if !r.p.shape.Shuffle {
		return nil
	}
	masks := r.p.newMasks()
	for _, holder := range r.roster.present {
		masks.add(readReleaseContent(release(r.releases, holder)).Mask, false)
	}
	return masks.addTo(make([]uint32, r.p.sketchLen()))
}
