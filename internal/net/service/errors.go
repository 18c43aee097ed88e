package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/pprc-go/pprc/internal/net/federation"
)

// An Error is a failure that another party may be told of. Its message holds no
// range, count, record or salt. A server answers any other error with a message
// that says only that it failed.
type Error struct {
	Code    codes.Code
	Message string
}

func (e *Error) Error() string { return e.Message }

// GRPCStatus is how gRPC sends e. The empty detail tells it from a status that
// gRPC made itself, whose code means something else.
func (e *Error) GRPCStatus() *status.Status {
	plain := status.New(e.Code, strings.ToValidUTF8(e.Message, " "))
	if marked, err := plain.WithDetails(&emptypb.Empty{}); err == nil {
		return marked
	}
	return status.New(codes.Internal, plain.Message())
}

// Is matches the errors of a context, whichever party's it was that ended.
func (e *Error) Is(target error) bool {
	return target == context.Canceled && e.Code == codes.Canceled ||
		target == context.DeadlineExceeded && e.Code == codes.DeadlineExceeded
}

// TryLater reports whether the same call may succeed later, with nothing changed.
func (e *Error) TryLater() bool {
	return e.Code == codes.Unavailable || e.Code == codes.ResourceExhausted || e.Code == codes.DeadlineExceeded
}

// ErrTryLater marks a failure that may pass with nothing changed.
var ErrTryLater = errors.New("try later")

// MarkTryLater adds ErrTryLater to an Error for which that holds.
func MarkTryLater(err error) error {
	if remote, ok := errors.AsType[*Error](err); ok && remote.TryLater() {
		return fmt.Errorf("%w; %w", err, ErrTryLater)
	}
	return err
}

func fail(code codes.Code, format string, args ...any) *Error {
	return &Error{code, fmt.Sprintf(format, args...)}
}

// NotReady returns an Error that says to try later.
func NotReady(message string) *Error { return &Error{codes.Unavailable, message} }

func invalid(cause error) *Error { return &Error{codes.InvalidArgument, cause.Error()} }

// public returns what a caller is told of err.
func public(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	switch code := status.Code(err); {
	case errors.Is(err, context.Canceled) || code == codes.Canceled:
		return fail(codes.Canceled, "the call was cancelled")
	case errors.Is(err, context.DeadlineExceeded) || code == codes.DeadlineExceeded:
		return fail(codes.DeadlineExceeded, "no answer in time")
	}
	return fail(codes.Internal, "it failed; the cause is in its log")
}

var errTooLarge = fail(codes.InvalidArgument, "a message was too large")

// fromPeer turns the error of a call to another party into an Error that names
// that party. If no connection came about, unreached says why.
func fromPeer(peer federation.Member, err error, unreached *Error) *Error {
	s := status.Convert(err)
	e := &Error{s.Code(), s.Message()}
	switch {
	case len(s.Proto().GetDetails()) > 0:
	case e.Code == codes.Canceled || e.Code == codes.DeadlineExceeded:
		e = public(err)
	case e.Code == codes.ResourceExhausted:
		e = errTooLarge
	case e.Code == codes.Unavailable:
		e = cmp.Or(unreached, errLost)
	}
	// The aggregator passes on the words of many holders in one message.
	most := maxText
	if peer.Role == federation.Holder {
		most = maxHolderText
	}
	return fail(e.Code, "%s: %s", title(peer), printable(e.Message, most))
}

// The most characters that are kept of another party's text.
const (
	maxText       = 16000
	maxHolderText = 900
)

// printable makes another party's text safe for a terminal and a log.
func printable(text string, most int) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, fmt.Sprintf("%.*s", most, text))
}
