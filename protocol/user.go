package protocol

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"math"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/normal"
)

// A User holds the secret key, and asks. It is the paper's QU, and is safe for
// concurrent use.
type User struct {
	p           *Protocol
	key         he.SecretKey
	fingerprint hash
	keys        []byte
}

// NewUser generates keys.
func (p *Protocol) NewUser(ctx context.Context) (*User, error) {
	key, err := p.scheme.GenerateKey(ctx)
	if err != nil {
		return nil, err
	}
	return &User{p, key, sha256.Sum256(key.PublicKey()), p.frame(keysKind, key.PublicKey())}, nil
}

// RestoreUser is the inverse of [User.Secret] and [User.Keys]. A user who keeps
// its keys need not send them again.
func (p *Protocol) RestoreUser(secret, keys []byte) (*User, error) {
	public, err := p.unframe(keysKind, keys)
	if err != nil {
		return nil, err
	}
	key, err := p.scheme.RestoreKey(secret, public)
	if err != nil {
		return nil, badPayload(keysKind, err)
	}
	return &User{p, key, sha256.Sum256(public), slices.Clone(keys)}, nil
}

// Secret returns the user's secret key. Whoever has it can read every query and
// result made under these keys.
func (u *User) Secret() []byte { return u.key.Secret() }

// Keys returns the message with the user's public keys. Do not modify it.
func (u *User) Keys() []byte { return u.keys }

// A Query is a question that waits for its result. It stays with the user.
type Query struct {
	user    *User
	id      id
	message []byte
	// seed and spans give the false positives. That takes a time that depends
	// on the range, so it waits until the result is in.
	seed  uint32
	spans [][]Span
}

// CheckRange returns the error that [User.Ask] would return for boxes. It
// needs no keys.
func (p *Protocol) CheckRange(boxes ...Box) error { return p.CheckSelection(Selection{Boxes: boxes}) }

// CheckSelection returns the error that [User.AskFor] would return for s. It
// needs no keys.
func (p *Protocol) CheckSelection(s Selection) error {
	_, err := p.newRange(s)
	return err
}

// Ask encrypts the question of how many distinct records lie in any of the
// boxes. The part of a box that is outside the grid is ignored. On an axis of
// Config.Sets, every cell that the boxes have passes.
func (u *User) Ask(ctx context.Context, boxes ...Box) (*Query, error) {
	return u.AskFor(ctx, Selection{Boxes: boxes})
}

// AskFor encrypts the question of how many distinct records are in s. Neither the size of
// the message nor a holder's work depends on s.
func (u *User) AskFor(ctx context.Context, s Selection) (*Query, error) {
	p := u.p
	queryID, asked, err := p.draw(s)
	if err != nil {
		return nil, err
	}
	tables, err := encryptRange(ctx, p.labelling, asked, encoding{p.scheme.Info().Modulus, p.stream}, p.scheme, u.key)
	if err != nil {
		return nil, err
	}
	message := p.frame(queryKind, u.fingerprint[:idSize], queryID[:], binary.BigEndian.AppendUint32(nil, asked.seed), tables)
	return &Query{u, queryID, message, asked.seed, asked.spans}, nil
}

// draw makes the user's random choices for a query: its id and its hash functions.
func (p *Protocol) draw(s Selection) (queryID id, _ *Range, _ error) {
	asked, err := p.newRange(s)
	if err != nil {
		return queryID, nil, err
	}
	var fresh [idSize + seedSize]byte
	if err := p.random(fresh[:]); err != nil {
		return queryID, nil, err
	}
	asked.seed = binary.BigEndian.Uint32(fresh[idSize:])
	return id(fresh[:]), asked, nil
}

// Message returns what the user sends to the aggregator. Do not modify it.
func (q *Query) Message() []byte { return q.message }

// DropMessage frees the message once it has been signed and sent, for a user who keeps many queries
// until their results are in. Message then returns nil.
func (q *Query) DropMessage() { q.message = nil }

// Open decrypts the aggregator's result and estimates the count. It returns
// ErrMessage for a result that is damaged or is not this query's, and
// ErrSketchFull if the count is too large to tell.
func (q *Query) Open(result []byte) (Estimate, error) {
	view, err := q.view(result)
	if err != nil {
		return Estimate{}, err
	}
	return q.estimate(view)
}

// view returns all that the user learns: the decrypted sketch.
func (q *Query) view(result []byte) ([]uint32, error) {
	body, err := q.user.p.unframe(resultKind, result)
	if err != nil {
		return nil, err
	}
	return q.decrypt(body)
}

func (q *Query) decrypt(body []byte) ([]uint32, error) {
	if id(body) != q.id {
		return nil, badMessage(resultKind, "made for another query")
	}
	view, err := q.user.key.Decrypt(body[idSize:], q.user.p.sketchLen())
	if err != nil {
		return nil, badPayload(resultKind, err)
	}
	return view, nil
}

// falseDensity is how many times denser than the average accepted cell the
// interval allows wrongly accepted cells to be. The user knows which cells
// those are, but not what is in them.
const falseDensity = 4

// allowForFalsePositives lowers the low end of e. False positives only ever
// add, so the high end stands.
func allowForFalsePositives(e Estimate, share float64) Estimate {
	if share == 0 {
		return e
	}
	extra := min(1, falseDensity*share) * float64(e.Count)
	e.Low = max(0, e.Low-int64(math.Ceil(extra+normal.Z95*math.Sqrt(extra))))
	e.Exact = false
	return e
}
