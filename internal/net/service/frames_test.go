package service

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"
	"google.golang.org/protobuf/proto"

	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/protocol"
)

type frames = []*wire.Frame

// A fakeLink is either end of a stream, on which given frames arrive.
type fakeLink struct {
	grpc.ServerStream
	ctx     context.Context
	in, out frames
}

func (l *fakeLink) Context() context.Context { return l.ctx }
func (l *fakeLink) CloseSend() error         { return nil }
func (l *fakeLink) Send(f *wire.Frame) error { l.out = append(l.out, f); return nil }

func (l *fakeLink) Recv() (f *wire.Frame, err error) {
	if len(l.in) == 0 {
		return nil, io.EOF
	}
	f, l.in = l.in[0], l.in[1:]
	return f, nil
}

func chunks(message []byte) frames {
	l := new(fakeLink)
	_ = sendMessage(l, message)
	return l.out
}

// A script is the parts of a good call.
type script struct {
	open          *wire.Open
	keys, message []byte
}

func (n *network) script(to string) script {
	c := n.client("u1", "")
	query, err := c.user.Ask(n.t.Context(), everywhere)
	require.NoError(n.t, err)
	s := script{&wire.Open{Terms: c.party.Terms, Boxes: 1, KeyFingerprint: c.fingerprint[:], User: "u1"}, slices.Clone(c.user.Keys()), query.Message()}
	if to != "hub" {
		keys, err := c.protocol.ParseKeys(s.keys)
		require.NoError(n.t, err)
		aggregation, err := c.protocol.NewAggregation(keys, s.message)
		require.NoError(n.t, err)
		s.message = aggregation.Request()
	}
	return s
}

func (s script) frames() frames {
	return slices.Concat(frames{{Kind: &wire.Frame_Open{Open: s.open}}}, chunks(s.keys), chunks(s.message))
}

// play sends frames whatever the server says, and returns how the call ends.
func (n *network) play(from, to string, list frames) *Error {
	return connect(n.t.Context(), n.nodes[from].party, n.nodes[to].party.Member, func(ctx context.Context, conn *grpc.ClientConn) error {
		start := wire.NewHolderClient(conn).Answer
		if to == "hub" {
			start = wire.NewAggregatorClient(conn).Query
		}
		stream, err := start(ctx)
		require.NoError(n.t, err)
		for _, f := range list {
			_ = stream.Send(f)
		}
		for err = stream.CloseSend(); err == nil; {
			_, err = stream.Recv()
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		return err
	})
}

func TestBadFramesAreRefused(t *testing.T) {
	n := newNetwork(t, testFile(), "a")
	for from, to := range map[string]string{"u1": "hub", "hub": "a"} {
		require.Nil(t, n.play(from, to, n.script(to).frames()))
		cases := map[string]func(s script) frames{
			"ended before the opening":          func(script) frames { return nil },
			"ended before the rest of the keys": func(s script) frames { return s.frames()[:1] },
			"in place of the opening":           func(s script) frames { return s.frames()[1:] },
			"in place of the rest of the keys":  func(s script) frames { return append(s.frames()[:1], s.frames()...) },
			"in place of the rest":              func(s script) frames { return append(s.frames()[:1], &wire.Frame{Kind: &wire.Frame_Chunk{}}) },
			"more data follows":                 func(s script) frames { return append(s.frames(), &wire.Frame{}) },
			"too large":                         func(script) frames { return frames{{Kind: &wire.Frame_Chunk{Chunk: make([]byte, maxFrame)}}} },
			"is shorter":                        func(s script) frames { s.message = s.message[1:]; return s.frames() },
			"is longer":                         func(s script) frames { s.message = append(s.message, 0); return s.frames() },
			"wrong checksum":                    func(s script) frames { s.message[20]++; return s.frames() },
			"made for other keys":               func(s script) frames { s.message = n.script(to).message; return s.frames() },
			"do not match their fingerprint":    func(s script) frames { s.keys[0]++; return s.frames() },
			"not 32 bytes long":                 func(s script) frames { s.open.KeyFingerprint = []byte{1}; return s.frames() },
			"0 boxes":                           func(s script) frames { s.open.Boxes = 0; return s.frames() },
			"allows 1 to 2":                     func(s script) frames { s.open.Boxes = 3; return s.frames() },
			"must be from 1 to 256":             func(s script) frames { s.open.Boxes = math.MaxUint32; return s.frames() },
		}
		if to == "a" {
			cases["is not a name"] = func(s script) frames { s.open.User = "u1\nforged"; return s.frames() }
		}
		for text, spoil := range cases {
			require.False(t, refused(t, n.play(from, to, spoil(n.script(to))), codes.InvalidArgument, text).tryLater)
			n.works()
		}
	}
}

func TestMessagesTravelInWholeChunks(t *testing.T) {
	for _, size := range []int{1, chunkSize, chunkSize + 1, 5 << 20} {
		message := make([]byte, size)
		message[size-1] = 1
		got, err := receiveMessage(&fakeLink{in: chunks(message)}, "query", size)
		require.NoError(t, err)
		require.True(t, slices.Equal(message, got))
	}
	_, err := receiveMessage(&fakeLink{in: append(chunks([]byte{1}), chunks([]byte{2})...)}, "query", 2)
	refused(t, err, codes.InvalidArgument, "whole chunks")
}

// rearrange makes a frame of each byte of order: one of the good ones, or the
// one that is encoded in other.
func rearrange(good frames, order, other []byte) (list frames) {
	extra := new(wire.Frame)
	_ = proto.Unmarshal(other, extra)
	choice := append(slices.Clone(good), extra)
	for _, i := range order {
		list = append(list, choice[int(i)%len(choice)])
	}
	return list
}

func seed(f *testing.F, good frames) {
	var order []byte
	for i := range good {
		order = append(order, byte(i))
	}
	f.Add(order, []byte{})
	for i, frame := range good {
		encoded, err := proto.Marshal(frame)
		require.NoError(f, err)
		f.Add(slices.Replace(slices.Clone(order), i, i+1, byte(len(good))), encoded)
		f.Add(order[:i], []byte{})
	}
}

func FuzzServerFrames(f *testing.F) {
	n := newNetwork(f, testFile(), "a")
	good, a, key := n.script("a").frames(), n.nodes["a"], n.nodes["hub"].party.ServerTLS().Certificates[0]
	certificate, err := x509.ParseCertificate(key.Certificate[0])
	require.NoError(f, err)
	hub := &peer.Peer{AuthInfo: credentials.TLSInfo{State: tls.ConnectionState{PeerCertificates: []*x509.Certificate{certificate}}}}
	server, err := NewHolder(a.party, a, Options{})
	require.NoError(f, err)
	seed(f, good)
	f.Fuzz(func(t *testing.T, order, other []byte) {
		server.keys.Purge()
		l := &fakeLink{ctx: peer.NewContext(t.Context(), hub), in: rearrange(good, order, other)}
		if err := (&holder{server: server, source: a}).Answer(l); err != nil {
			require.Contains(t, []codes.Code{codes.InvalidArgument, codes.FailedPrecondition}, public(err).Code, err)
			require.LessOrEqual(t, len(l.out), 1, "nothing but the acceptance")
		} else {
			require.Empty(t, l.in)
			require.NotNil(t, l.out[1].GetOutcome())
		}
		require.Zero(t, server.queue.length())
	})
}

func FuzzClientFrames(f *testing.F) {
	x := exchange{open: &wire.Open{}, keys: []byte("keys"), message: []byte("query"), replySize: len("result")}
	good := append(frames{{Kind: &wire.Frame_Accept{Accept: &wire.Accept{SendKeys: true}}}, {Kind: &wire.Frame_Outcome{Outcome: &wire.Outcome{}}}}, chunks([]byte("result"))...)
	seed(f, good)
	f.Fuzz(func(t *testing.T, order, other []byte) {
		in := rearrange(good, order, other)
		_, message, err := x.run(&fakeLink{in: in}, new(Traffic))
		if len(in) == 3 && in[0].GetAccept() != nil && in[1].GetOutcome() != nil && len(in[2].GetChunk()) == x.replySize {
			require.NoError(t, err)
			require.Equal(t, in[2].GetChunk(), message)
		} else {
			refused(t, err, codes.InvalidArgument, "")
		}
	})
}

func TestBadRangeNeverLeavesTheUser(t *testing.T) {
	n := newNetwork(t, testFile(), "a")
	_, err := n.user.Query(t.Context(), protocol.Selection{Boxes: []protocol.Box{{{Lo: 9, Hi: 2}, {}}}}, false)
	require.ErrorContains(t, err, "reversed")
	require.Zero(t, n.nodes["hub"].port.bytes.Load())
}
