package service

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/protocol"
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
	// answered, if not nil, is called when the reply begins to arrive.
	answered func()
}

// opening returns the part of a call's first frame that users and the aggregator share.
func opening(from *federation.Party, z size.Size, fingerprint [sha256.Size]byte) *wire.Open {
	return &wire.Open{
		Terms: from.Terms, KeyFingerprint: fingerprint[:], KnowsIncomplete: true,
		Boxes: uint32(z.Boxes), Side: uint32(z.Side), Pixel: uint32(z.Pixel), Zones: z.Zones,
		Table: tableToWire(z.Table),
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
		r.outcome, r.message, err = x.run(stream, &r.Traffic)
		return causeOf(stream, err)
	})
	return r, err
}

// causeOf returns why a call failed. A send to a server that has ended the call says only
// that, and the cause waits on the receiving side.
func causeOf(stream link, err error) error {
	if !errors.Is(err, io.EOF) {
		return err
	}
	return cmp.Or(receiveEnd(stream, "end of the call"), error(invalid(errors.New("it ended the call early"))))
}

// A callerLink is the caller's end of a stream.
type callerLink interface {
	link
	CloseSend() error
}

func (x exchange) run(stream callerLink, t *Traffic) (outcome *wire.Outcome, message []byte, err error) {
	if err := stream.Send(&wire.Frame{Kind: &wire.Frame_Open{Open: x.open}}); err != nil {
		return nil, nil, err
	}
	t.Bytes += int64(len(x.open.GetWarrant()))
	if err := t.deliver(stream, x.keys, x.message); err != nil {
		return nil, nil, err
	}
	if err := stream.CloseSend(); err != nil {
		return nil, nil, err
	}
	outcome, err = receive(stream, "outcome", (*wire.Frame).GetOutcome, notNil)
	if err != nil {
		return nil, nil, err
	}
	if x.answered != nil {
		x.answered()
	}
	message, err = t.receive(stream, "sketch", x.replySize)
	if err != nil {
		return nil, nil, err
	}
	return outcome, message, receiveEnd(stream, "sketch")
}

// deliver waits until the call is accepted, and sends the keys if they are asked for, and
// then the message.
func (t *Traffic) deliver(stream link, keys, message []byte) error {
	accept, err := receive(stream, "acceptance", (*wire.Frame).GetAccept, notNil)
	if err != nil {
		return err
	}
	if accept.GetSendKeys() {
		if err := sendMessage(stream, keys); err != nil {
			return err
		}
		t.KeyBytes += int64(len(keys))
	}
	return t.send(stream, message)
}

func (t *Traffic) send(stream link, message []byte) error {
	err := sendMessage(stream, message)
	if err == nil {
		t.Bytes += int64(len(message))
	}
	return err
}

func (t *Traffic) receive(stream link, what string, size int) ([]byte, error) {
	message, err := receiveMessage(stream, what, size)
	t.Bytes += int64(len(message))
	return message, err
}

// receiveAndAdd receives a holder's message, and passes it to add.
func (t *Traffic) receiveAndAdd(stream link, what string, size int, add func([]byte) error) error {
	message, err := t.receive(stream, what, size)
	if err != nil {
		return err
	}
	return malformed(what, add(message))
}

// malformed blames a holder for a message that could not be added.
func malformed(what string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, protocol.ErrMessage):
		return fail(codes.DataLoss, "its %s is malformed: %v", what, err)
	}
	return fail(codes.DataLoss, "its %s is malformed", what)
}

// probe makes the Status call to a member.
func probe(
	ctx context.Context, from *federation.Party, to federation.Member,
) (reply *wire.StatusReply, failure *Error) {
	failure = connect(ctx, from, to, func(ctx context.Context, conn *grpc.ClientConn) (err error) {
		call := wire.NewHolderClient(conn).Status
		if to.Role == federation.Aggregator {
			call = wire.NewAggregatorClient(conn).Status
		}
		reply, err = call(ctx, &wire.StatusRequest{Terms: from.Terms, KnowsIncomplete: true})
		return err
	})
	return reply, failure
}

// withEarlierDeadline returns a context that ends a little before ctx does, which leaves
// time to tell the caller who was late.
func withEarlierDeadline(ctx context.Context) (context.Context, context.CancelFunc) {
	deadline, ok := ctx.Deadline()
	if !ok {
		return context.WithCancel(ctx)
	}
	return context.WithDeadline(ctx, deadline.Add(-min(time.Until(deadline)/5, 10*time.Second)))
}
