package protocol

import (
	"bytes"
	"context"
	"crypto/ecdh"
	"crypto/ed25519"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A Session is a holder's part in one round of a guarded query, as [Charter] describes it.
// Its methods are called in the order of that list, each once, and not at the same time.
type Session struct {
	p       *Protocol
	charter Charter
	warrant *Warrant
	holder  int
	step    step

	ephemeral *ecdh.PrivateKey
	offer     []byte
	// contribution is this holder's to the salt. ownMask hides its answer until the release.
	contribution, ownMask secret
	// mac is the linear MAC of its answer.
	mac uint64

	roster *roster
	// pairs has the secret that it shares with each holder of the roster, and user that
	// which it shares with the user.
	pairs []secret
	user  secret

	keys *Keys
	// shared is known to the holders of the roster alone. The salt and the noise come from it.
	shared secret
	salt   Salt
	query  query
	body   []byte
}

type step int

const (
	failed step = iota
	joined
	contributed
	accepted
	answered
)

// begin ends the session unless it is at the given step. The caller moves it on, so a step
// that fails cannot be tried again.
func (s *Session) begin(at step) error {
	was := s.step
	s.step = failed
	if was != at {
		return errors.New("a step of a session is out of turn, or follows one that failed")
	}
	return nil
}

// Join starts the session of the holder with that key. w is from [Protocol.CheckWarrant]
// under the same charter.
func (p *Protocol) Join(c Charter, w *Warrant, key ed25519.PrivateKey) (_ *Session, err error) {
	if len(key) != ed25519.PrivateKeySize || w.fields.Charter != c.digest() {
		return nil, errors.New("the holder's key is no Ed25519 key, or the warrant is for another charter")
	}
	s := &Session{p: p, charter: c, warrant: w, step: joined}
	s.holder = slices.IndexFunc(c.Holders, func(k ed25519.PublicKey) bool { return k.Equal(key.Public()) })
	if s.holder < 0 {
		return nil, errors.New("the holder's key is not in the charter")
	}
	s.ephemeral, err = p.newEphemeral()
	if err != nil {
		return nil, err
	}
	if err := errors.Join(p.random(s.contribution[:]), p.random(s.ownMask[:])); err != nil {
		return nil, err
	}
	public := s.ephemeral.PublicKey().Bytes()
	s.offer = slices.Concat(public, ed25519.Sign(key, offered(w, s.holder, public)))
	return s, nil
}

// Offer returns the message with which the holder takes part.
func (s *Session) Offer() []byte { return s.p.frame(offerKind, s.offer) }

// Contribute checks the roster, and returns the holder's share of the salt, sealed for
// each of the others.
func (s *Session) Contribute(roster []byte) ([]byte, error) {
	if err := s.begin(joined); err != nil {
		return nil, err
	}
	holders := len(s.charter.Holders)
	offers, err := s.p.unframeFor(holders, rosterKind, roster)
	if err != nil {
		return nil, err
	}
	s.roster, err = readRoster(s.charter, s.warrant, offers)
	if err != nil {
		return nil, badPayload(rosterKind, err)
	}
	if !bytes.Equal(s.roster.offer(s.holder), s.offer) {
		return nil, badMessage(rosterKind, "it lacks this holder's offer")
	}
	s.user, err = agree(s.ephemeral, s.warrant.fields.Ephemeral[:], s.roster.transcript)
	if err != nil {
		return nil, badPayload(warrantKind, err)
	}
	parcels := make([]byte, holders*parcelSize)
	s.pairs = make([]secret, holders)
	for _, other := range s.others() {
		s.pairs[other], err = agree(s.ephemeral, s.roster.ephemeral(other), s.roster.transcript)
		if err != nil {
			return nil, badPayload(rosterKind, err)
		}
		copy(parcel(parcels, other), newEnvelope(s.pairs[other], "contribution", s.holder).seal(s.contribution[:], true))
	}
	s.step = contributed
	return s.p.frame(contributionKind, parcels), nil
}

// Holders returns the numbers of those on the roster, once Contribute has succeeded.
func (s *Session) Holders() []int {
	if s.roster == nil {
		return nil
	}
	return slices.Clone(s.roster.present)
}

func (s *Session) others() []int {
	return slices.DeleteFunc(slices.Clone(s.roster.present), func(holder int) bool { return holder == s.holder })
}

// Accept takes the others' shares of the salt, and the keys and the message of the query.
// Those must be the ones that the user signed.
func (s *Session) Accept(parcels []byte, keys *Keys, query []byte) error {
	if err := s.begin(contributed); err != nil {
		return err
	}
	list, err := s.p.unframeFor(len(s.charter.Holders), parcelsKind, parcels)
	if err != nil {
		return err
	}
	var all []byte
	for _, holder := range s.roster.present {
		contribution := s.contribution[:]
		if holder != s.holder {
			contribution, err = newEnvelope(s.pairs[holder], "contribution", holder).open(parcel(list, holder), true)
			if err != nil {
				return badMessage(parcelsKind, fmt.Sprintf("that of holder %d is not from it, or it saw another roster", holder+1))
			}
		}
		all = append(all, contribution...)
	}
	s.shared = derive(all, "shared", s.roster.transcript[:])
	s.salt = derive(s.shared[:], "salt")
	var body []byte
	s.query, body, err = s.warrant.parse(s.p, keys, query)
	if err != nil {
		return err
	}
	s.keys, s.body, s.step = keys, body, accepted
	return nil
}

// Answer is [Protocol.Answer] for the accepted query, with the noise and the masks.
func (s *Session) Answer(ctx context.Context, data *Dataset, progress func(done, total int)) ([]byte, error) {
	if err := s.begin(accepted); err != nil {
		return nil, err
	}
	p, eval := s.p, s.keys.eval
	if err := p.CheckData(data); err != nil {
		return nil, err
	}
	// The masks and dummies are made meanwhile, since the sketch uses only one core at first.
	terms, err := par.Map(ctx, 2, func(term int) (he.Ciphertext, error) {
		if term == 0 {
			return p.sketch(ctx, eval, s.query, p.hasher(s.salt), data, progress)
		}
		return eval.Constant(s.masksAndDummies())
	})
	if err != nil {
		return nil, err
	}
	masked, err := eval.Add(terms[0], terms[1])
	if err != nil {
		return nil, err
	}
	he.Release(terms...)
	defer he.Release(masked)
	if err := p.measure(masked); err != nil {
		return nil, err
	}
	sealed, err := he.SealShare(ctx, eval, masked, s.charter.sharesPerHolder(p))
	if err != nil {
		return nil, err
	}
	return s.finishAnswer(sealed)
}

// macKey is the key of the linear MACs, which all holders of the roster share.
func (s *Session) macKey() secret { return derive(s.shared[:], "tags") }

// finishAnswer makes the holder's answer of a sealed sketch, and keeps its MAC for the release.
func (s *Session) finishAnswer(sealed []byte) (_ []byte, err error) {
	if s.p.residues() != nil {
		s.mac, _, err = s.p.linearMAC(s.macKey(), sealed)
		if err != nil {
			return nil, err
		}
	}
	answerID := s.roster.answerID()
	s.keys, s.body, s.query, s.step = nil, nil, query{}, answered
	return s.p.frame(answerKind, answerID[:], sealed), nil
}

// sharesPerHolder is how many of a result's MaxAnswers belong to each holder.
func (c Charter) sharesPerHolder(p *Protocol) int {
	if p.shape.Shuffle {
		return 1
	}
	return MaxAnswers / len(c.Holders)
}

// Spread takes the place of Answer for a holder whose records are in so many parts. Each
// part gives [Protocol.Answer] to the request, which has the salt and must stay with the holder.
// With all of those, the Merger's Answer is the holder's. The parts, and one more for the
// masks, must be within the holder's equal portion of MaxAnswers.
func (s *Session) Spread(ctx context.Context, parts int) (request []byte, _ *Merger, _ error) {
	if err := s.begin(accepted); err != nil {
		return nil, nil, err
	}
	if most := MaxAnswers/len(s.charter.Holders) - 1; parts < 1 || parts > most {
		return nil, nil, fmt.Errorf("a holder of this charter has 1 to %d parts", most)
	}
	eval := s.keys.eval
	masks, err := s.p.share(ctx, eval, s.masksAndDummies())
	if err != nil {
		return nil, nil, err
	}
	m := s.p.newMerger(eval, s.query.requestID(s.salt))
	m.answer = func(ctx context.Context, sum he.Ciphertext) (sealed []byte, err error) {
		if m.answers != parts {
			return nil, fmt.Errorf("%d answers from %d parts", m.answers, parts)
		}
		sum, err = eval.Add(sum, masks)
		if err != nil {
			return nil, err
		}
		sealed, err = eval.Seal(ctx, he.Share, sum)
		if err != nil {
			return nil, err
		}
		return s.finishAnswer(sealed)
	}
	return s.p.frame(requestKind, s.salt[:], s.body), m, nil
}

// masksAndDummies returns what the holder adds to its sketch. Every holder adds the same dummies,
// and the sketch counts them once. Of each pair, one adds their mask and the other subtracts it.
func (s *Session) masksAndDummies() []uint32 {
	masks := s.p.newMasks()
	masks.add(s.ownMask, true)
	for _, other := range s.others() {
		masks.add(derive(s.pairs[other][:], "mask"), s.holder < other)
	}
	random := rand.New(rand.NewChaCha8(derive(s.shared[:], "noise")))
	return masks.addTo(s.p.sketchOfDummies(random, s.p.hasher(s.salt)))
}

// Release returns the message that lets the answer count, if spend succeeds. That is where
// the holder charges the user. It must fail for a warrant whose Nonce it has seen, after a
// restart too: each release is a result that the user can read.
func (s *Session) Release(spend func(*Warrant) error) ([]byte, error) {
	if err := s.begin(answered); err != nil {
		return nil, err
	}
	if err := spend(s.warrant); err != nil {
		return nil, err
	}
	v := releaseContent{s.ownMask, s.macKey(), s.mac}
	// Before a shuffle it is the aggregator that must take the mask off.
	return s.p.frame(releaseKind, newEnvelope(s.user, "release", s.holder).seal(v.bytes(), !s.p.shape.Shuffle)), nil
}
