package service

import (
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pprc-go/pprc/internal/net/wire"
)

const (
	chunkSize = 256 << 10
	// maxFrame is what gRPC accepts in one piece.
	maxFrame = chunkSize + 1024
	// stallTimeout is how long a server waits for its caller to send or take one
	// frame, so that a silent caller cannot keep a place.
	stallTimeout = 30 * time.Second
)

// A link is either end of a Query or Answer stream.
type link interface {
	Send(*wire.Frame) error
	Recv() (*wire.Frame, error)
}

func sendMessage(l link, message []byte) error {
	for chunk := range slices.Chunk(message, chunkSize) {
		if err := l.Send(&wire.Frame{Kind: &wire.Frame_Chunk{Chunk: chunk}}); err != nil {
			return err
		}
	}
	return nil
}

// receiveMessage reads a message of a size that the settings fix. Nothing that
// the other side says decides how much is allocated.
func receiveMessage(l link, what string, size int) ([]byte, error) {
	message := make([]byte, 0, size)
	for len(message) < size {
		chunk, err := receive(l, "rest of the "+what, (*wire.Frame).GetChunk,
			func(chunk []byte) bool { return len(chunk) > 0 })
		if err != nil {
			return nil, err
		}
		if len(chunk) > size-len(message) {
			return nil, fail(codes.InvalidArgument, "the %s is longer than the %d bytes of the settings", what, size)
		}
		// With short chunks a slow caller could keep its place for hours.
		if len(chunk) != min(chunkSize, size-len(message)) {
			return nil, fail(codes.InvalidArgument,
				"the %s is shorter than the %d bytes of the settings, or not in whole chunks", what, size)
		}
		message = append(message, chunk...)
	}
	return message, nil
}

// receive reads one frame, which must be of the kind that get takes out.
func receive[T any](l link, what string, get func(*wire.Frame) T, present func(T) bool) (part T, err error) {
	frame, err := l.Recv()
	switch {
	case errors.Is(err, io.EOF):
		return part, fail(codes.InvalidArgument, "the stream ended before the %s", what)
	case err != nil:
		return part, err
	case !present(get(frame)):
		return part, fail(codes.InvalidArgument, "another frame came in place of the %s", what)
	}
	return get(frame), nil
}

func notNil[T any](p *T) bool { return p != nil }

// receiveEnd checks that the other side has nothing more to send.
func receiveEnd(l link, what string) error {
	_, err := l.Recv()
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case err == nil:
		return fail(codes.InvalidArgument, "more data follows the %s", what)
	}
	return err
}

// A stallTimeoutLink is a server's end of a stream, which gives up on a caller that stalls. The
// Send or Recv that it abandons ends when the handler returns.
type stallTimeoutLink struct {
	ctx context.Context
	link
	// noTimeout lifts the limit on a caller's silence.
	noTimeout bool
}

// withoutTimeout returns the link to use for a frame that the caller can send only after other parties have answered.
func (l stallTimeoutLink) withoutTimeout() link { return stallTimeoutLink{l.ctx, l.link, true} }

// sendReply sends the outcome of a call, and its message.
func sendReply(l link, outcome *wire.Outcome, message []byte) error {
	if err := l.Send(&wire.Frame{Kind: &wire.Frame_Outcome{Outcome: outcome}}); err != nil {
		return err
	}
	return sendMessage(l, message)
}

func (l stallTimeoutLink) wait(op func() error) error {
	done, timer := make(chan error, 1), time.NewTimer(stallTimeout)
	defer timer.Stop()
	if l.noTimeout {
		timer.Stop()
	}
	go func() { done <- op() }()
	select {
	case err := <-done:
		return err
	case <-l.ctx.Done():
		return l.ctx.Err()
	case <-timer.C:
		return fail(codes.DeadlineExceeded, "the caller was silent for %s", stallTimeout)
	}
}

func (l stallTimeoutLink) Send(f *wire.Frame) error {
	return l.wait(func() error { return l.link.Send(f) })
}

func (l stallTimeoutLink) Recv() (*wire.Frame, error) {
	received := make(chan *wire.Frame, 1)
	err := l.wait(func() error {
		f, err := l.link.Recv()
		received <- f
		return err
	})
	if status.Code(err) == codes.ResourceExhausted {
		err = errTooLarge
	}
	if err != nil {
		return nil, err
	}
	return <-received, nil
}
