package service

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// An Error is a failure that another party may be told of. Its message holds no
// range, count, record or salt. A server answers any other error with a message
// that says only that it failed.
type Error struct {
	Code    codes.Code
	Message string
}

func (e *Error) Error() string { return e.Message }

// GRPCStatus is how gRPC sends e.
func (e *Error) GRPCStatus() *status.Status { return status.New(e.Code, e.Message) }

// TryLater reports whether the same call may succeed later, with nothing changed.
func (e *Error) TryLater() bool {
	return e.Code == codes.Unavailable || e.Code == codes.ResourceExhausted || e.Code == codes.DeadlineExceeded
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

// fromPeer turns the error of a call to another party into an Error that names
// that party.
func fromPeer(who string, err error) *Error {
	e := public(err)
	if s, ok := status.FromError(err); ok {
		e = &Error{s.Code(), s.Message()}
	}
	// The aggregator passes on what its holders' transports said, in other words.
	fromTransport := !strings.Contains(e.Message, "holder ")
	switch has := func(text string) bool { return strings.Contains(e.Message, text) }; {
	case e.Code == codes.DeadlineExceeded && (has("context deadline") || has("RST_STREAM") || has("LB policy")):
		e = fail(e.Code, "no answer in time")
	case e.Code == codes.ResourceExhausted && has("larger than max"):
		e = fail(codes.InvalidArgument, "a message was too large")
	case e.Code != codes.Unavailable || !fromTransport:
	// gRPC reports all that goes wrong in a handshake as Unavailable.
	case has("tls: bad certificate"):
		e = fail(codes.PermissionDenied, "it does not list the caller's key in its federation file")
	case has("the server's key is not"):
		e = fail(codes.PermissionDenied, "its key is not the one in the caller's federation file")
	case has("connection refused") || has("actively refused"):
		e = fail(e.Code, "it is not running: the connection was refused")
	case has("error reading from server") || has("connection reset"):
		e = fail(e.Code, "the connection to it was lost")
	}
	return fail(e.Code, "%s: %s", who, printable(e.Message))
}

// printable makes another party's text safe for a terminal and a log.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return ' '
	}, fmt.Sprintf("%.8000s", text))
}
