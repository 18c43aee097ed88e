package service

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"

	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/protocol"
)

type stream = grpc.BidiStreamingServer[wire.Frame, wire.Frame]

// A frailHolder dies or hangs just before it sends a message of some kind.
type frailHolder struct {
	*holder
	kind byte
	dies bool
}

type frailStream struct {
	stream
	frailHolder
}

func (h frailHolder) Answer(s stream) error { return h.holder.Answer(frailStream{s, h}) }

func (s frailStream) Send(f *wire.Frame) error {
	if m := f.GetChunk(); !bytes.HasPrefix(m, []byte("pprc")) || m[kindAt] != s.kind {
		return s.stream.Send(f)
	}
	if s.dies {
		go kill(s.server)
	}
	<-s.Context().Done()
	return s.Context().Err()
}

func TestAHolderFailsAtEachStep(t *testing.T) {
	t.Parallel()
	steps := map[string]byte{"offer": offerKind, "contribution": contributionKind, "answer": answerKind, "release": releaseKind}
	for name, kind := range steps {
		for _, c := range []struct{ dies, partial bool }{{true, true}, {true, false}, {false, true}, {false, false}} {
			t.Run(fmt.Sprintf("%s/%+v", name, c), func(t *testing.T) {
				t.Parallel()
				file := guardedFile()
				file.Settings.Epsilon, file.Policy.Budget, file.Policy.MinHolders = new(100.0), new(300.0), 2
				n := newNetwork(t, file, "a", "b", "c")
				frail := frailHolder{n.bareHolder("c"), kind, c.dies}
				wire.RegisterHolderServer(frail.server.grpc, frail)
				n.serve("c", frail.server)

				ctx, cancel := context.WithTimeout(t.Context(), 8*time.Second)
				defer cancel()
				r, err := n.user.Query(ctx, protocol.Selection{Boxes: []protocol.Box{everywhere}}, c.partial)
				charged := func(want int64, names ...string) {
					for _, name := range names {
						require.Equal(t, want, must(n.nodes[name].server.balance("u1")).GetAnswers(), name)
					}
				}
				if c.partial && kind != releaseKind {
					require.NoError(t, err)
					require.Equal(t, n.plain(everywhere, "a", "b"), r.Count)
					require.Equal(t, []string{"c"}, r.Missing)
					charged(1, "hub", "a", "b")
					charged(0, "c")
					return
				}
				code := codes.Unavailable
				if kind == releaseKind {
					// The others may have charged, so the user is not told to try again.
					code = codes.FailedPrecondition
				}
				require.NotContains(t, refused(t, err, code, "holder c").message, "holder a")
				charged(0, "hub")
				if kind != releaseKind {
					charged(0, "a", "b", "c")
				}
			})
		}
	}
}

func TestCrossingQueriesDoNotWaitForEachOther(t *testing.T) {
	c := newCheater(t, guardedFile(), "a", "b")
	c.start("a", Options{Concurrency: 1})
	c.start("b", Options{Concurrency: 1})
	// A query that waits for its release has no turn.
	waiting := c.dial(c.order("u1", everywhere, false), holderA, holderB).answer()
	c.works()
	require.NoError(t, waiting.release().err)

	c.start("hub", Options{Concurrency: 4})
	c.askAtOnce([]*Client{c.user, c.user, c.client("u2", ""), c.client("u3", "")}, 0, 16)
}

func TestShardsAndHoldersAddOneDrawOfNoise(t *testing.T) {
	file := guardedFile()
	file.Settings.Epsilon = new(1.0)
	n := newNetwork(t, file, "a", "b", "c")
	truth, counts := n.plain(everywhere, n.holders...), map[int64]bool{}
	for range 20 {
		for _, at := range []*node{n.nodes["a"], n.nodes["b"]} {
			at.next(func(ctx context.Context, job *Job) ([]byte, error) {
				request, merger, err := job.Spread(ctx, 2)
				for _, shard := range [][]record{at.records[:4], at.records[2:]} {
					assert.NoError(t, must(merger, err).Add(must(job.Protocol.Answer(ctx, job.Keys.Parsed, request, dataset(t, shard), nil))))
				}
				return merger.Answer(ctx)
			})
		}
		counts[must(n.user.Query(t.Context(), protocol.Selection{Boxes: []protocol.Box{everywhere}}, false)).Count] = true
	}
	require.Greater(t, len(counts), 1)
	// A second draw would add about 18 dummies to each count.
	require.True(t, counts[truth-1] || counts[truth] || counts[truth+1], counts)
}

func TestLinearCountingIsGuardedToo(t *testing.T) {
	for _, backend := range []string{"clear", "bfv"} {
		file := guardedFile()
		file.Settings.Backend, file.Settings.Sketch, file.Settings.ExactUpTo, file.Settings.Counters = backend, "linear", nil, new(1024)
		n := newNetwork(t, file, "a", "b")
		r, err := n.user.Query(t.Context(), protocol.Selection{Boxes: []protocol.Box{everywhere}}, false)
		require.NoError(t, err)
		require.InDelta(t, n.plain(everywhere, n.holders...), r.Count, 2)
	}
}

// An echoLink is the far end of the only holder's call. It puts the holder's own offer into
// the frame that stands for the roster, which no fixed bytes could match.
type echoLink struct {
	*fakeLink
	mu     sync.Mutex
	roster *wire.Frame
}

func (l *echoLink) Recv() (*wire.Frame, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f, err := l.fakeLink.Recv()
	if f == l.roster && len(l.out) > 0 {
		offer := l.out[0].GetChunk()
		f = chunks(forge(offer, rosterKind, body(offer)))[0]
	}
	return f, err
}

func FuzzGuardedHolderFrames(f *testing.F) {
	c := newCheater(f, guardedFile(), "a")
	o, roster := c.order("u1", everywhere, false), &wire.Frame{Kind: &wire.Frame_Chunk{Chunk: []byte("roster")}}
	good := slices.Concat(
		frames{{Kind: &wire.Frame_Open{Open: o.open}}, roster},
		chunks(forge(o.query, parcelsKind, make([]byte, c.sizes().Parcels-headerSize-4))), chunks(o.keys), chunks(o.query),
		frames{{Kind: &wire.Frame_Release{Release: &wire.Release{}}}})
	certificate := must(x509.ParseCertificate(c.nodes["hub"].party.ServerTLS().Certificates[0].Certificate[0]))
	hub := &peer.Peer{AuthInfo: credentials.TLSInfo{State: tls.ConnectionState{PeerCertificates: []*x509.Certificate{certificate}}}}
	play := func(t testing.TB, in frames) (released bool) {
		h, l := c.bareHolder("a"), &echoLink{fakeLink: &fakeLink{ctx: peer.NewContext(t.Context(), hub), in: in}, roster: roster}
		defer h.server.grpc.Stop()
		err := h.Answer(l)
		released = slices.ContainsFunc(l.out, func(f *wire.Frame) bool { return len(f.GetChunk()) == c.sizes().Release })
		require.Equal(t, err == nil, released)
		if err != nil {
			require.Contains(t, []codes.Code{codes.InvalidArgument, codes.FailedPrecondition, codes.PermissionDenied}, public(err).Code, err)
		} else {
			require.Len(t, l.in, len(in)-len(good))
		}
		require.Zero(t, h.server.queue.length())
		return released
	}
	require.True(f, play(f, good))
	seed(f, good)
	f.Fuzz(func(t *testing.T, order, other []byte) { play(t, rearrange(good, order, other)) })
}
