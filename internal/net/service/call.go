package service

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"time"

	"google.golang.org/grpc"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/size"
	"github.com/pprc-go/pprc/internal/net/wire"
)

func title(m federation.Member) string {
	if m.Role == federation.Aggregator {
		return "the aggregator"
	}
	return string(m.Role) + " " + m.Name
}

// An exchange is one Query or Answer call, from the caller's side.
type exchange struct {
	open          *wire.Open
	keys, message []byte
	replySize     int
}

// opening returns the part of a call's first frame that users and the aggregator share.
func opening(from *federation.Party, z size.Size, fingerprint [sha256.Size]byte) *wire.Open {
	return &wire.Open{
		Terms: from.Terms, KeyFingerprint: fingerprint[:],
		Boxes: uint32(z.Boxes), Side: uint32(z.Side), Pixel: z.Pixel, Zones: z.Zones,
	}
}

// Traffic counts the bytes of protocol messages, as a count in one process does.
type Traffic struct{ Bytes, KeyBytes int64 }

// A reply is what an exchange brings. Its Traffic is valid even after an error.
type reply struct {
	outcome *wire.Outcome
	message []byte
	Traffic
}

// with runs x against a member. Its error names that member.
func (x exchange) with(ctx context.Context, from *federation.Party, to federation.Member) (r reply, failure *Error) {
	err := connect(ctx, from, to, func(ctx context.Context, conn *grpc.ClientConn) error {
		start := wire.NewHolderClient(conn).Answer
		if to.Role == federation.Aggregator {
			start = wire.NewAggregatorClient(conn).Query
		}
		stream, err := start(ctx)
		if err != nil {
			return err
		}
		err = x.run(stream, &r)
		// A send to a server that has ended the call says only that. The cause waits
		// on the receiving side.
		if errors.Is(err, io.EOF) {
			if err = receiveEnd(stream, "end of the call"); err == nil {
				err = invalid(errors.New("it ended the call early"))
			}
		}
		return err
	})
	return r, err
}

// A callerLink is the caller's end of a stream.
type callerLink interface {
	link
	CloseSend() error
}

func (x exchange) run(stream callerLink, r *reply) error {
	if err := stream.Send(&wire.Frame{Kind: &wire.Frame_Open{Open: x.open}}); err != nil {
		return err
	}
	accept, err := receive(stream, "acceptance", (*wire.Frame).GetAccept, notNil)
	if err != nil {
		return err
	}
	if accept.GetSendKeys() {
		if err := sendMessage(stream, x.keys); err != nil {
			return err
		}
		r.KeyBytes += int64(len(x.keys))
	}
	if err := sendMessage(stream, x.message); err != nil {
		return err
	}
	r.Bytes += int64(len(x.message))
	if err := stream.CloseSend(); err != nil {
		return err
	}
	if r.outcome, err = receive(stream, "outcome", (*wire.Frame).GetOutcome, notNil); err != nil {
		return err
	}
	if r.message, err = receiveMessage(stream, "sketch", x.replySize); err != nil {
		return err
	}
	r.Bytes += int64(len(r.message))
	return receiveEnd(stream, "sketch")
}

// probe is the Status call.
func probe(
	ctx context.Context, from *federation.Party, to federation.Member,
) (notReady map[string]string, failure *Error) {
	failure = connect(ctx, from, to, func(ctx context.Context, conn *grpc.ClientConn) error {
		call := wire.NewHolderClient(conn).Status
		if to.Role == federation.Aggregator {
			call = wire.NewAggregatorClient(conn).Status
		}
		reply, err := call(ctx, &wire.StatusRequest{Terms: from.Terms})
		notReady = reply.GetNotReady()
		return err
	})
	return notReady, failure
}

// sooner returns a context that ends a little before ctx does, which leaves the
// time to tell the caller who was late.
func sooner(ctx context.Context) (context.Context, context.CancelFunc) {
	deadline, ok := ctx.Deadline()
	if !ok {
		return context.WithCancel(ctx)
	}
	return context.WithDeadline(ctx, deadline.Add(-min(time.Until(deadline)/5, 10*time.Second)))
}
