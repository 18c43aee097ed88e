package protocol

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
)

// An offer is a holder's X25519 key for one round, and its signature of that.
const offerSize = ephemeralSize + ed25519.SignatureSize

func offered(w *Warrant, holder int, ephemeral []byte) []byte {
	return labelled("offer", w.digest[:], number(holder), ephemeral)
}

func checkOffer(c Charter, w *Warrant, holder int, offer []byte) error {
	if !ed25519.Verify(c.Holders[holder], offered(w, holder, offer[:ephemeralSize]), offer[ephemeralSize:]) {
		return fmt.Errorf("the offer of holder %d is not signed by it for this query", holder+1)
	}
	return nil
}

// A roster is the holders that take part in a round. It has a place for the offer of
// every holder of the charter, which is zero if that one does not.
type roster struct {
	offers  []byte
	present []int
	// transcript goes into every key of the round. So parties that were shown different
	// warrants or rosters share no secret.
	transcript hash
}

func newRoster(w *Warrant, offers []byte) *roster {
	r := &roster{offers: offers, transcript: hashOf("transcript", w.digest[:], offers)}
	for holder := range len(offers) / offerSize {
		if !bytes.Equal(r.offer(holder), make([]byte, offerSize)) {
			r.present = append(r.present, holder)
		}
	}
	return r
}

// readRoster checks that the holders in offers are enough, and are who they claim to be.
func readRoster(c Charter, w *Warrant, offers []byte) (*roster, error) {
	r := newRoster(w, bytes.Clone(offers))
	if err := r.checkQuorum(c, w); err != nil {
		return nil, err
	}
	for _, holder := range r.present {
		if err := checkOffer(c, w, holder, r.offer(holder)); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func (r *roster) checkQuorum(c Charter, w *Warrant) error {
	if need := c.quorum(w.fields.Partial); len(r.present) < need {
		return fmt.Errorf("it has %d of the holders, where this query needs %d", len(r.present), need)
	}
	return nil
}

func (r *roster) offer(holder int) []byte     { return r.offers[holder*offerSize:][:offerSize] }
func (r *roster) ephemeral(holder int) []byte { return r.offer(holder)[:ephemeralSize] }

// answerID is what the answers of the round start with.
func (r *roster) answerID() id { return id(r.transcript[:]) }

// parcel returns a holder's place in a list of parcels.
func parcel(list []byte, holder int) []byte { return list[holder*parcelSize:][:parcelSize] }

func release(list []byte, holder int) []byte { return list[holder*releaseSize:][:releaseSize] }
