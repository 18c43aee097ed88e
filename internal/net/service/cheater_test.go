package service

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/protocol"
)

// These are the tools of an aggregator that cheats. It has the aggregator's identity, and
// makes its messages by hand, so that none of the honest aggregator's checks is in its way.

// Kinds of message, as in the header that package protocol describes.
const (
	requestKind      = 3
	answerKind       = 4
	offerKind        = 7
	rosterKind       = 8
	contributionKind = 9
	parcelsKind      = 10
	releaseKind      = 11

	headerSize, kindAt, idSize = 14, 5, 16
)

func body(message []byte) []byte { return message[headerSize : len(message)-4] }

// forge returns a message under the settings of another.
func forge(like []byte, kind byte, parts ...[]byte) []byte {
	m := append(slices.Clone(like[:headerSize]), slices.Concat(parts...)...)
	m[kindAt] = kind
	return binary.BigEndian.AppendUint32(m, crc32.Checksum(m, crc32.MakeTable(crc32.Castagnoli)))
}

// spy keeps the scheme that a protocol derives, and the length of its sketches.
type spy struct {
	he.Backend
	scheme he.Scheme
	length int
}

func (s *spy) New(c he.Circuit) (_ he.Scheme, err error) {
	s.scheme, err = s.Backend.New(c)
	s.length = c.Rows * c.Buckets
	return s.scheme, err
}

// A recordedRand makes a user's random choices. It remembers its last key of 32 bytes.
type recordedRand struct {
	*rand.ChaCha8
	ephemeral []byte
}

func (d *recordedRand) Read(p []byte) (int, error) {
	n, err := d.ChaCha8.Read(p)
	if len(p) == 32 {
		d.ephemeral = slices.Clone(p)
	}
	return n, err
}

// A cheater has encryption keys: its own, or those of a user who is in league with it.
type cheater struct {
	*network
	spy          spy
	recordedRand recordedRand
	p            *protocol.Protocol
	keys         *protocol.User
	sketch       protocol.PowerSum
	// salt is its choice, where it has one.
	salt protocol.Salt
	// fast is how far the user's clock is ahead.
	fast time.Duration
}

func newCheater(t testing.TB, file federation.File, holders ...string) *cheater {
	c := &cheater{network: newNetwork(t, file, holders...), sketch: protocol.PowerSum{ExactUpTo: *file.Settings.ExactUpTo}}
	backend, config, err := file.Plugins.Config(c.user.party.File.Settings, file.Grid.Extent())
	c.spy.Backend, c.recordedRand.ChaCha8 = must(backend, err), rand.NewChaCha8([32]byte{})
	config.Rand, config.AllowInsecureRand = &c.recordedRand, true
	c.p = must(protocol.New(&c.spy, config))
	c.keys = must(c.p.RestoreUser(c.user.user.Secret(), c.user.user.Keys()))
	return c
}

// An order is all that the aggregator gets from a user.
type order struct {
	open        *wire.Open
	keys, query []byte
	// ephemeral is the user's, which opens the releases.
	ephemeral []byte
}

// order makes a query in the name of u1, signed with the identity of a member.
func (c *cheater) order(signer string, box protocol.Box, partial bool) order {
	query, party := must(c.keys.Ask(c.t.Context(), box)), c.nodes[signer].party
	o := order{open: opening(party, c.user.size, c.user.fingerprint), keys: c.keys.Keys(), query: query.Message()}
	o.open.User = "u1"
	if c.file.Rounds().Guarded {
		o.open.Warrant = must(query.Sign(party.Charter(), party.Key(), partial, time.Now().Add(c.fast))).Warrant()
		o.ephemeral = c.recordedRand.ephemeral
	}
	return o
}

// A cheatRound is one round with some holders. Its lists go by the holders' numbers. After the
// first refusal, which err keeps, it does nothing more.
type cheatRound struct {
	*cheater
	order
	err                                      error
	calls                                    map[int]callerLink
	offers, contributions, answers, releases map[int][]byte
	// edit may change the roster that a holder is shown.
	edit func(holder int, offers map[int][]byte)
}

// dial starts a round, up to the offers.
func (c *cheater) dial(o order, holders ...int) *cheatRound {
	h := &cheatRound{
		cheater: c, order: o, calls: map[int]callerLink{}, edit: func(int, map[int][]byte) {},
		offers: map[int][]byte{}, contributions: map[int][]byte{}, answers: map[int][]byte{}, releases: map[int][]byte{},
	}
	ctx, cancel := context.WithTimeout(c.t.Context(), patience)
	c.t.Cleanup(cancel)
	for _, i := range holders {
		to := c.nodes[c.holders[i]].party.Member
		conn := must(grpc.NewClient("passthrough:///"+to.Address, grpc.WithNoProxy(),
			grpc.WithTransportCredentials(credentials.NewTLS(c.nodes["hub"].party.ClientTLS(to)))))
		c.t.Cleanup(func() { _ = conn.Close() })
		h.calls[i] = must(wire.NewHolderClient(conn).Answer(ctx))
	}
	return h.guarded(h.offers, "offer", h.sizes().Offer, func(_ int, l callerLink) error {
		return l.Send(&wire.Frame{Kind: &wire.Frame_Open{Open: o.open}})
	})
}

func (c *cheater) sizes() protocol.GuardedSizes { return c.p.GuardedSizes(len(c.holders)) }

// guarded takes a step that only version 2 has: it sends, and keeps each holder's reply.
func (h *cheatRound) guarded(into map[int][]byte, what string, size int, send func(int, callerLink) error) *cheatRound {
	for i := range h.holders {
		if l := h.calls[i]; l != nil && h.err == nil && h.file.Rounds().Guarded {
			h.err = causeOf(l, send(i, l))
			if h.err == nil {
				into[i], h.err = receiveMessage(l, what, size)
			}
		}
	}
	return h
}

// list joins a part of size bytes from each holder's message, or zeros if it has none.
func (h *cheatRound) list(messages map[int][]byte, part, size int) []byte {
	list := make([]byte, len(h.holders)*size)
	for i, m := range messages {
		copy(list[i*size:], body(m)[part*size:][:size])
	}
	return list
}

func (h *cheatRound) roster(offers map[int][]byte) []byte {
	return h.list(offers, 0, h.sizes().Offer-headerSize-4)
}

// answer goes on until every holder has answered.
func (h *cheatRound) answer() *cheatRound {
	if !h.file.Rounds().Guarded {
		request := forge(h.query, requestKind, h.salt[:], body(h.query))
		for i, l := range h.calls {
			if h.err == nil {
				_, h.answers[i], h.err = exchange{open: h.open, keys: h.order.keys, message: request, replySize: h.p.Sizes().Answer}.run(l, new(Traffic))
			}
		}
	}
	h.guarded(h.contributions, "contribution", h.sizes().Contribution, func(i int, l callerLink) error {
		shown := maps.Clone(h.offers)
		h.edit(i, shown)
		return sendMessage(l, forge(h.query, rosterKind, h.roster(shown)))
	})
	return h.guarded(h.answers, "answer", h.p.Sizes().Answer, func(i int, l callerLink) error {
		parcels := h.list(h.contributions, i, (h.sizes().Parcels-headerSize-4)/len(h.holders))
		err := sendMessage(l, forge(h.query, parcelsKind, parcels))
		if err == nil {
			err = new(Traffic).deliver(l, h.order.keys, h.query)
		}
		if err == nil {
			_, err = l.Recv()
		}
		return err
	})
}

func (h *cheatRound) release() *cheatRound {
	return h.guarded(h.releases, "release", h.sizes().Release, func(_ int, l callerLink) error {
		return l.Send(&wire.Frame{Kind: &wire.Frame_Release{Release: &wire.Release{}}})
	})
}

// get runs a whole round.
func (c *cheater) get(o order, holders ...int) *cheatRound {
	return c.dial(o, holders...).answer().release()
}

// view decrypts the sum of some answers, and takes off the masks that their holders released.
func (h *cheatRound) view(holders ...int) []uint32 {
	ctx, scheme, public := h.t.Context(), h.spy.scheme, body(h.order.keys)
	eval, key := must(scheme.NewEvaluator(public)), must(scheme.RestoreKey(h.cheater.keys.Secret(), public))
	sum, modulus := make([]uint32, h.spy.length), uint64(scheme.Info().Modulus)
	for _, i := range holders {
		share := must(eval.Load(he.Share, body(h.answers[i])[idSize:], len(sum)))
		mask := h.mask(i, modulus)
		for j, x := range must(key.Decrypt(must(eval.Seal(ctx, he.Result, share)), len(sum))) {
			sum[j] = uint32((uint64(sum[j]) + uint64(x) + modulus - mask()) % modulus)
		}
	}
	return sum
}

// reads returns the count in some answers, with any dummies, or -1 if they make no sense.
func (h *cheatRound) reads(holders ...int) int64 {
	e, err := h.sketch.Estimate(h.view(holders...), h.p.Info().Modulus)
	if err != nil {
		return -1
	}
	return e.Count
}

// mask opens a holder's release as the user would, and returns its mask value by value.
func (h *cheatRound) mask(holder int, modulus uint64) func() uint64 {
	if !h.file.Rounds().Guarded {
		return func() uint64 { return 0 }
	}
	own, theirs := must(ecdh.X25519().NewPrivateKey(h.ephemeral)), must(ecdh.X25519().NewPublicKey(body(h.offers[holder])[:32]))
	pair := derive(must(own.ECDH(theirs)), "pair", h.transcript())
	seal := must(cipher.NewGCM(must(aes.NewCipher(derive(pair, "release", binary.BigEndian.AppendUint32(nil, uint32(holder)))))))
	seed := must(seal.Open(nil, make([]byte, seal.NonceSize()), body(h.releases[holder]), nil))[:32]
	stream := cipher.NewCTR(must(aes.NewCipher(seed)), make([]byte, aes.BlockSize))
	return func() uint64 {
		for {
			var word [4]byte
			stream.XORKeyStream(word[:], word[:])
			if x := uint64(binary.LittleEndian.Uint32(word[:])); x < 1<<32/modulus*modulus {
				return x % modulus
			}
		}
	}
}

func (h *cheatRound) transcript() []byte {
	warrant := sha256.Sum256(labelled("warrant", h.open.GetWarrant()))
	transcript := sha256.Sum256(labelled("transcript", warrant[:], h.roster(h.offers)))
	return transcript[:]
}

func labelled(label string, parts ...[]byte) []byte {
	joined := []byte("pprc guarded query 1: " + label + "\x00")
	for _, part := range parts {
		joined = append(binary.BigEndian.AppendUint32(joined, uint32(len(part))), part...)
	}
	return joined
}

func derive(from []byte, label string, context ...[]byte) []byte {
	return must(hkdf.Key(sha256.New, from, nil, string(labelled(label, context...)), 32))
}

// lists returns those of 1,000 guessed ids that are alone in their bucket of a view.
func (c *cheater) lists(view []uint32, salt protocol.Salt) (found []string) {
	shape, modulus := must(c.sketch.Shape()), c.p.Info().Modulus
	hasher := c.sketch.Hasher(salt, modulus)
	for guess := range 1000 {
		name := "patient-" + strconv.Itoa(guess)
		for id := range dataset(c.t, []record{{id: name}}).All() {
			bucket, weights := make([]int32, 1), slices.Collect(slices.Chunk(make([]uint32, shape.Rows), 1))
			hasher.Buckets([]protocol.Identity{id}, bucket)
			hasher.Weights([]protocol.Identity{id}, weights)
			first := uint64(view[bucket[0]])
			fits := first != 0
			for row, w := range weights {
				fits = fits && uint64(view[row*shape.Buckets+int(bucket[0])])*uint64(weights[0][0])%uint64(modulus) ==
					first*uint64(w[0])%uint64(modulus)
			}
			if fits {
				found = append(found, name)
			}
		}
	}
	return found
}

// result returns the message for the user, with these in place of the holders' answers.
func (h *cheatRound) result(job *Job, answers map[int][]byte) []byte {
	ctx := h.t.Context()
	if !h.file.Rounds().Guarded {
		sum := must(job.Protocol.NewAggregation(job.Keys.Parsed, job.Message))
		id := sha256.Sum256(slices.Concat(body(sum.Request())[:len(h.salt)], body(job.Message)[idSize:][:idSize]))
		for _, m := range answers {
			require.NoError(h.t, sum.Add(forge(m, answerKind, id[:idSize], body(m)[idSize:])))
		}
		return must(sum.Result(ctx))
	}
	relay := must(job.Protocol.NewRelay(job.party.Charter(), job.warrant, job.Keys.Parsed, job.Message))
	each := func(messages map[int][]byte, add func(int, []byte) error) {
		for i, m := range messages {
			require.NoError(h.t, add(i, m))
		}
	}
	each(h.offers, relay.AddOffer)
	must(relay.Roster())
	each(h.contributions, relay.AddContribution)
	each(answers, func(i int, m []byte) error {
		return relay.AddAnswer(i, forge(m, answerKind, h.transcript()[:idSize], body(m)[idSize:]))
	})
	each(h.releases, relay.AddRelease)
	return must(relay.Result(ctx))
}

// nothing returns an answer with no record in it.
func (h *cheatRound) nothing() []byte {
	eval := must(h.spy.scheme.NewEvaluator(body(h.order.keys)))
	sealed := must(eval.Seal(h.t.Context(), he.Share, must(eval.Constant(make([]uint32, h.spy.length)))))
	return forge(h.query, answerKind, make([]byte, idSize), sealed)
}

type impostor struct {
	wire.UnimplementedAggregatorServer
	server *Server
	reply  func(*Job) []byte
}

func (a impostor) Query(stream grpc.BidiStreamingServer[wire.Frame, wire.Frame]) error {
	work := func(_ context.Context, job *Job) (*wire.Outcome, []byte, error) {
		return &wire.Outcome{}, a.reply(job), nil
	}
	return a.server.handleQuery(stream, work)
}

// deceive has an honest user ask. The cheater asks some holders, changes their answers, and
// says that none is missing. It returns nil if the user takes a wrong count for that of all.
func (c *cheater) deceive(partial bool, holders []int, change func(*cheatRound, map[int][]byte)) error {
	server := must(newServer(c.nodes["hub"].party, Options{}))
	wire.RegisterAggregatorServer(server.grpc, impostor{server: server, reply: func(job *Job) []byte {
		h := c.get(order{open: job.opening(), keys: job.Keys.Message, query: job.Message}, holders...)
		answers := maps.Clone(h.answers)
		change(h, answers)
		return h.result(job, answers)
	}})
	c.serve("hub", server)
	r, err := c.user.Query(c.t.Context(), protocol.Selection{Boxes: []protocol.Box{everywhere}}, partial)
	if err != nil {
		return err
	}
	return unless(r.Missing == nil && r.Count != c.plain(everywhere, c.holders...), "the user knows the truth")
}

func unless(success bool, otherwise string) error {
	if success {
		return nil
	}
	return errors.New(otherwise)
}
