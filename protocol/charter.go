package protocol

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
)

// A Charter is what the parties to a guarded query agree on beforehand, and by some other
// way than through the aggregator. Its slices must not change while it is in use.
//
// In a guarded query the holders do not trust the aggregator. The user signs the query, the
// holders make a salt that only they know, add the noise, and mask their answers so that
// only the sum of all means anything:
//
//	user → aggregator     SignedQuery.Warrant, with the query's Message
//	aggregator ⇄ holder   the warrant           Session.Offer
//	aggregator ⇄ holder   Relay.Roster          Session.Contribute
//	aggregator ⇄ holder   Relay.Parcels, query  Session.Accept, then Session.Answer
//	aggregator ⇄ holder   all have answered     Session.Release
//	aggregator → user     Relay.Result, which SignedQuery.Open reads
//
// An answer is worth nothing until its holder releases it. So if a holder fails, the others
// can start again without it, and still count the query once.
type Charter struct {
	// Terms stand for all else that they agree on, such as a hash of a federation's file.
	Terms []byte
	// Holders are the holders' keys. A holder's number is its index here.
	Holders []ed25519.PublicKey
	// MinHolders is the fewest that may answer a user who accepts a partial result. Zero
	// allows none. The aggregator chooses who they are, and can have one query answered by
	// several such groups, with each holder in one.
	MinHolders int
}

func (c Charter) check() error {
	if n := len(c.Holders); n < 1 || n > MaxAnswers || c.MinHolders < 0 || c.MinHolders > n {
		return fmt.Errorf("a charter has 1 to %d holders, and asks for no more than it has", MaxAnswers)
	}
	seen := map[string]bool{}
	for _, key := range c.Holders {
		if len(key) != ed25519.PublicKeySize || seen[string(key)] {
			return errors.New("a holder's key in the charter is no Ed25519 key, or is there twice")
		}
		seen[string(key)] = true
	}
	return nil
}

func (c Charter) digest() hash {
	parts := [][]byte{c.Terms, number(c.MinHolders)}
	for _, key := range c.Holders {
		parts = append(parts, key)
	}
	return hashOf("charter", parts...)
}

// quorum returns the fewest holders that may answer.
func (c Charter) quorum(partial bool) int {
	if partial && c.MinHolders > 0 {
		return c.MinHolders
	}
	return len(c.Holders)
}

type (
	hash   = [sha256.Size]byte
	secret = [32]byte
)

const (
	// domain starts everything that is hashed, signed or derived.
	domain = "pprc guarded query 1: "

	ephemeralSize = 32
	// A parcel is a secret that is sealed for one party.
	parcelSize       = len(secret{}) + envelopeOverhead
	envelopeOverhead = 16
)

func number(n int) []byte { return binary.BigEndian.AppendUint32(nil, uint32(n)) }

// labelled joins parts so that no other label and parts give the same bytes.
func labelled(label string, parts ...[]byte) []byte {
	joined := []byte(domain + label + "\x00")
	for _, part := range parts {
		joined = append(append(joined, number(len(part))...), part...)
	}
	return joined
}

func hashOf(label string, parts ...[]byte) hash { return sha256.Sum256(labelled(label, parts...)) }

func derive(from []byte, label string, context ...[]byte) secret {
	key, _ := hkdf.Key(sha256.New, from, nil, string(labelled(label, context...)), len(secret{})) // It fails only for other lengths.
	return secret(key)
}

// keyStream expands a secret that serves for nothing else.
func keyStream(key secret) cipher.Stream {
	block, _ := aes.NewCipher(key[:]) // It fails only for other lengths.
	return cipher.NewCTR(block, make([]byte, aes.BlockSize))
}

func (p *Protocol) newEphemeral() (*ecdh.PrivateKey, error) {
	var key secret
	if err := p.random(key[:]); err != nil {
		return nil, err
	}
	return ecdh.X25519().NewPrivateKey(key[:])
}

// agree returns what two parties share in the round that has this transcript.
func agree(own *ecdh.PrivateKey, other []byte, transcript hash) (secret, error) {
	public, err := ecdh.X25519().NewPublicKey(other)
	if err != nil {
		return secret{}, err
	}
	shared, err := own.ECDH(public)
	return derive(shared, "pair", transcript[:]), err
}

// An envelope carries one message from a holder to one other party, under AES-GCM. Its key
// serves once, so its nonce is zero.
type envelope struct{ cipher.AEAD }

func newEnvelope(pair secret, label string, from int) envelope {
	key := derive(pair[:], label, number(from))
	block, _ := aes.NewCipher(key[:]) // These fail only for other lengths.
	aead, _ := cipher.NewGCM(block)
	return envelope{aead}
}

// seal authenticates content, and encrypts it too if it is to be hidden.
func (e envelope) seal(content []byte, hidden bool) []byte {
	nonce := make([]byte, e.NonceSize())
	if hidden {
		return e.Seal(nil, nonce, content, nil)
	}
	return e.Seal(bytes.Clone(content), nonce, nil, content)
}

func (e envelope) open(sealed []byte, hidden bool) ([]byte, error) {
	nonce := make([]byte, e.NonceSize())
	if hidden {
		return e.Open(nil, nonce, sealed, nil)
	}
	content := sealed[:len(sealed)-envelopeOverhead]
	_, err := e.Open(nil, nonce, sealed[len(content):], content)
	return content, err
}
