package protocol

import (
	"bytes"
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"
)

// A Warrant is a user's signed word that it asks one query, once.
type Warrant struct {
	// Nonce is a hash of all that was signed, so a user cannot give two warrants one. A holder
	// must release one answer for it at most, and may refuse a warrant that was Issued too
	// long ago to remember.
	Nonce  [16]byte
	Issued time.Time
	// Signed is what the Signature is of, for anyone to check.
	Signed, Signature []byte

	fields warrantFields
	// digest is that of the whole message.
	digest hash
}

// warrantFields are the body of a warrant, before its signature.
type warrantFields struct {
	Charter, Keys, Query hash
	Nonce                [16]byte
	// Issued is in Unix seconds.
	Issued  int64
	Partial bool
	// Ephemeral is the X25519 key for which holders seal their releases.
	Ephemeral [ephemeralSize]byte
}

var warrantSize = binary.Size(warrantFields{}) + ed25519.SignatureSize

// signed returns what the user signs. A table has so many free parameters that an aggregator could
// search them for the 8 bytes of another query's header, so its warrant has the whole digest. The
// terms leave a single count too few settings for that, and released programs sign the 8 bytes.
func (p *Protocol) signed(fields []byte) []byte {
	if p.table != nil {
		return labelled("warrant", p.settingsDigest[:], fields)
	}
	return labelled("warrant", p.settings[:], fields)
}

// CheckWarrant reads the message of [SignedQuery.Warrant]. It fails unless the user with
// that key signed it, for these settings and this charter.
func (p *Protocol) CheckWarrant(c Charter, user ed25519.PublicKey, message []byte) (*Warrant, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	body, err := p.unframe(warrantKind, message)
	if err != nil {
		return nil, err
	}
	fields := body[:len(body)-ed25519.SignatureSize]
	w := &Warrant{Signed: p.signed(fields), Signature: bytes.Clone(body[len(fields):])}
	if len(user) != ed25519.PublicKeySize || !ed25519.Verify(user, w.Signed, w.Signature) {
		return nil, badMessage(warrantKind, "not signed with the user's key")
	}
	if _, err := binary.Decode(fields, binary.BigEndian, &w.fields); err != nil {
		return nil, badPayload(warrantKind, err)
	}
	if w.fields.Charter != c.digest() {
		return nil, badMessage(warrantKind, "signed for other terms, or for other keys of the holders: every member needs the same ones")
	}
	nonce := hashOf("nonce", w.Signed)
	w.Nonce, w.Issued, w.digest = [16]byte(nonce[:]), time.Unix(w.fields.Issued, 0).UTC(), hashOf("warrant", message)
	return w, nil
}

// parse returns the query in a message, if it and the keys are those that w was signed for.
func (w *Warrant) parse(p *Protocol, keys *Keys, message []byte) (query, []byte, error) {
	if err := p.checkKeys(keys); err != nil {
		return query{}, nil, err
	}
	body, err := p.unframe(queryKind, message)
	if err != nil {
		return query{}, nil, err
	}
	if keys.fingerprint != w.fields.Keys || sha256.Sum256(message) != w.fields.Query {
		return query{}, nil, badMessage(queryKind, "not the one that the user signed, or not under its keys")
	}
	q, err := parseQuery(queryKind, body, keys)
	return q, body, err
}

// A SignedQuery is a guarded query that waits for its result. It stays with the user.
type SignedQuery struct {
	query     *Query
	charter   Charter
	warrant   *Warrant
	message   []byte
	ephemeral *ecdh.PrivateKey
}

// Sign makes q a guarded query. With partial, the user accepts a count over as few as
// c.MinHolders.
func (q *Query) Sign(c Charter, key ed25519.PrivateKey, partial bool, now time.Time) (_ *SignedQuery, err error) {
	if len(key) != ed25519.PrivateKeySize {
		return nil, errors.New("the user's key is no Ed25519 key")
	}
	p, s := q.user.p, &SignedQuery{query: q, charter: c}
	s.ephemeral, err = p.newEphemeral()
	if err != nil {
		return nil, err
	}
	f := warrantFields{
		Charter: c.digest(), Keys: q.user.fingerprint, Query: sha256.Sum256(q.message),
		Issued: now.Unix(), Partial: partial, Ephemeral: [ephemeralSize]byte(s.ephemeral.PublicKey().Bytes()),
	}
	if err := p.random(f.Nonce[:]); err != nil {
		return nil, err
	}
	fields, err := binary.Append(nil, binary.BigEndian, f)
	if err != nil {
		return nil, err
	}
	s.message = p.frame(warrantKind, fields, ed25519.Sign(key, p.signed(fields)))
	s.warrant, err = p.CheckWarrant(c, key.Public().(ed25519.PublicKey), s.message)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Warrant returns the message that goes with [Query.Message]. Do not modify it.
func (s *SignedQuery) Warrant() []byte { return s.message }

// Open is [Query.Open] for the message of [Relay.Result]. It also returns the numbers of
// the holders that have released answers. That the count is over just those can be checked
// only if the Sketch needs no shuffle.
func (s *SignedQuery) Open(message []byte) (_ Estimate, answered []int, _ error) {
	view, answered, err := s.view(message)
	if err != nil {
		return Estimate{}, nil, err
	}
	e, err := s.query.estimate(view)
	// Where there are no MACs, masks that do not cancel show by filling the sketch.
	p := s.query.user.p
	if _, ours := p.config.Sketch.(PowerSum); ours && err != nil && p.residues() == nil {
		err = errNotTheSum
	}
	return e, answered, err
}

var errNotTheSum = badMessage(reportKind, "the answers do not add up: one was left out, repeated or replaced")

// view returns the decrypted sketch, without the masks that the holders have released.
func (s *SignedQuery) view(message []byte) (view []uint32, answered []int, _ error) {
	p, holders := s.query.user.p, len(s.charter.Holders)
	body, err := p.unframeFor(holders, reportKind, message)
	if err != nil {
		return nil, nil, err
	}
	r, err := readRoster(s.charter, s.warrant, body[:holders*offerSize])
	if err != nil {
		return nil, nil, badPayload(reportKind, err)
	}
	releases := body[holders*offerSize:]
	masks, contents := p.newMasks(), make([]releaseContent, len(r.present))
	for i, holder := range r.present {
		pair, err := agree(s.ephemeral, r.ephemeral(holder), r.transcript)
		var content []byte
		if err == nil {
			content, err = newEnvelope(pair, "release", holder).open(release(releases, holder), !p.shape.Shuffle)
		}
		if err != nil {
			return nil, nil, badMessage(reportKind, fmt.Sprintf("holder %d has not released its answer", holder+1))
		}
		contents[i] = readReleaseContent(content)
		if !p.shape.Shuffle {
			masks.add(contents[i].Mask, false)
		}
	}
	result := releases[holders*releaseSize:]
	if p.residues() != nil && !p.isSumOf(contents, result[idSize:]) {
		return nil, nil, errNotTheSum
	}
	view, err = s.query.decrypt(result)
	if err != nil {
		return nil, nil, err
	}
	return masks.addTo(view), slices.Clone(r.present), nil
}
