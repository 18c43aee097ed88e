package shard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// maxLeaderWait is how long a broker may be without a leader.
const maxLeaderWait = 30 * time.Second

// An outage is a fault of the broker that may be temporary. Others may be told of it.
type outage string

const (
	errUnreachable outage = "cannot be reached"
	errSilent      outage = "does not answer: it is paused, overloaded or cut off"
	errStalled     outage = "has stalled: check its leader, its memory and the permissions"
)

func (o outage) Error() string { return "the broker " + string(o) }

// A limit of the broker stops queries until an operator acts. Others may be told of
// it, since all sizes follow from the settings. Workers report it by these names.
type limit string

const (
	errFull    limit = "memory"
	errPayload limit = "payload"
	errClosed  limit = "closed"
)

var limits = map[limit]string{
	errFull:    "the broker's store is full: give JetStream more memory",
	errPayload: fmt.Sprint("the broker's max_payload is too small: it must be at least ", leastPayload),
	errClosed:  "the broker has closed the connection for good: restart the holder",
}

func (l limit) Error() string { return limits[l] }

// checkBroker returns an outage or a limit unless the broker answers and can carry jobs.
// It waits out a move to another node of a cluster.
func checkBroker(ctx context.Context, conn *nats.Conn) error {
	waiting, cancel := context.WithTimeout(ctx, pingWait)
	defer cancel()
	for !conn.IsConnected() || conn.FlushWithContext(waiting) != nil {
		switch {
		case conn.IsClosed():
			return errors.Join(errClosed, conn.LastError())
		case waiting.Err() == nil:
			time.Sleep(heartbeat / 20)
		case conn.IsConnected():
			return cmp.Or(ctx.Err(), error(errSilent))
		default:
			return cmp.Or(ctx.Err(), error(errUnreachable))
		}
	}
	if conn.MaxPayload() < leastPayload {
		return errPayload
	}
	return nil
}

// whileConnected runs a call, and ends it with the cause once the broker has been out
// of reach at two checks in a row, which outlasts a reconnection.
func whileConnected(ctx context.Context, conn *nats.Conn, call func(context.Context) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		for failedBefore := false; ; {
			select {
			case <-ctx.Done():
				return
			case <-time.After(heartbeat):
			}
			err := checkBroker(ctx, conn)
			if err != nil && failedBefore {
				cancel(err)
			}
			failedBefore = err != nil
		}
	}()
	if err := call(ctx); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	return nil
}

// JetStream's codes for a message that it has no room for.
const (
	codeAccountFull = 10002
	codeServerFull  = 10023
	codeNotStored   = 10077
)

// JetStream's codes for more copies than it has nodes for.
const (
	codeNoPeers      = 10005
	codeNotClustered = 10074
)

// isTooFewNodes reports whether a stream was refused for lack of nodes that can take a copy.
func isTooFewNodes(err error) bool {
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	return refused && slices.Contains([]jetstream.ErrorCode{codeNoPeers, codeNotClustered, codeServerFull}, refusal.ErrorCode)
}

// asLimit adds to the error of a publication the limit that caused it, if any.
func asLimit(err error) error {
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	switch {
	case errors.Is(err, nats.ErrMaxPayload):
		return errPayload
	case !refused:
	case refusal.ErrorCode == codeAccountFull, refusal.ErrorCode == codeServerFull,
		refusal.ErrorCode == codeNotStored && strings.Contains(refusal.Description, "exceeded"):
		return fmt.Errorf("%w (%w)", errFull, err)
	}
	return err
}

// retryRequest repeats a call that moves at most one message each way. A call made while
// a cluster elects a leader gets no reply, and the client does not repeat it.
func retryRequest(ctx context.Context, call func(context.Context) error) error {
	return retry(ctx, func() error { return attempt(ctx, call) })
}

func attempt(ctx context.Context, call func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, ackWait)
	defer cancel()
	return call(ctx)
}

func retry(ctx context.Context, call func() error) error {
	for start := time.Now(); ; {
		err := call()
		if err == nil || isFinal(err) {
			return err
		}
		if time.Since(start) > maxLeaderWait {
			return fmt.Errorf("%w (%w)", errStalled, err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(heartbeat / 4):
		}
	}
}

func isFinal(err error) bool {
	return isBadObject(err) || slices.ContainsFunc(
		[]error{errQueryOver, errFull, errPayload, jetstream.ErrStreamNotFound, nats.ErrConnectionClosed},
		func(final error) bool { return errors.Is(err, final) })
}
