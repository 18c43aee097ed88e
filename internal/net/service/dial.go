package service

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/net/http/httpproxy"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/keepalive"

	"github.com/pprc-go/pprc/internal/net/federation"
)

// pingInterval is how soon either side notices a peer that has gone without a
// word: after two such times. Before the handshake ends, gRPC's own limit of 20 s applies.
const pingInterval = 20 * time.Second

// connect makes a connection for one call. A handshake costs nothing beside a
// query, and a party that has come back is reached at once, with no back-off.
func connect(
	ctx context.Context, from *federation.Party, to federation.Member,
	call func(context.Context, *grpc.ClientConn) error,
) *Error {
	d := &dialer{TransportCredentials: credentials.NewTLS(from.ClientTLS(to))}
	conn, err := grpc.NewClient("passthrough:///"+to.Address,
		grpc.WithContextDialer(d.dial),
		grpc.WithTransportCredentials(d),
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: pingInterval, Timeout: pingInterval}),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxFrame)),
		grpc.WithMaxHeaderListSize(4<<20), // An error travels as a header, and may name every holder.
		grpc.WithDisableRetry())
	if err == nil {
		defer func() { _ = conn.Close() }()
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		err = call(ctx, conn)
	}
	if err != nil {
		return fromPeer(to, err, d.failure.Load())
	}
	return nil
}

// A dialer remembers why a connection failed, of which gRPC passes on only text.
type dialer struct {
	credentials.TransportCredentials
	failure atomic.Pointer[Error]
}

func (d *dialer) dial(ctx context.Context, address string) (net.Conn, error) {
	conn, failure := dialTCP(ctx, address)
	if failure != nil {
		d.failure.Store(failure)
		return nil, errors.New(failure.Message) // gRPC would pass an *Error on as the server's own.
	}
	return conn, nil
}

// dialTCP connects to address, through the environment's proxy if it has one for it.
func dialTCP(ctx context.Context, address string) (net.Conn, *Error) {
	proxy, failure := proxyFor(httpproxy.FromEnvironment(), address)
	if failure != nil {
		return nil, failure
	}
	if proxy != nil {
		return tunnel(ctx, proxy, address)
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, explainDialError(ctx, err)
	}
	return conn, nil
}

// ClientHandshake also waits for the server's first byte. In TLS 1.3 the client's
// handshake ends before the server has judged its key, and a write could then
// fail before the refusal is read.
func (d *dialer) ClientHandshake(
	ctx context.Context, authority string, raw net.Conn,
) (net.Conn, credentials.AuthInfo, error) {
	conn, info, err := d.TransportCredentials.ClientHandshake(ctx, authority, raw)
	if err == nil {
		defer context.AfterFunc(ctx, func() { _ = raw.Close() })()
		reader := bufio.NewReader(conn)
		_, err = reader.Peek(1)
		if err == nil {
			return peekedConn{conn, reader}, info, nil
		}
	}
	d.failure.Store(explainDialError(ctx, err))
	return nil, nil, err
}

type peekedConn struct {
	net.Conn
	reader *bufio.Reader
}

func (c peekedConn) Read(p []byte) (int, error) { return c.reader.Read(p) }

var errLost = fail(codes.Unavailable, "the connection to it was lost")

// explainDialError explains the error of a dial or a handshake.
func explainDialError(ctx context.Context, err error) *Error {
	const (
		badCertificate   = tls.AlertError(42)
		refusedOnWindows = syscall.Errno(10061)
	)
	op, _ := errors.AsType[*net.OpError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	// Package tls does not export the type of an alert that it receives.
	alert := op != nil && op.Op == "remote error"
	switch {
	case errors.Is(err, federation.ErrServerKey):
		return fail(codes.PermissionDenied, "its key is not the one in the caller's federation file")
	case alert && op.Err.Error() == badCertificate.Error():
		return fail(codes.PermissionDenied, "it does not list the caller's key in its federation file")
	case alert || notTLS:
		return fail(codes.FailedPrecondition, "something other than pprc answers at its address: %v", err)
	case errors.Is(err, syscall.ECONNREFUSED) || errors.Is(err, refusedOnWindows):
		return fail(codes.Unavailable, "it is not running: the connection was refused")
	case ctx.Err() != nil:
		return public(context.DeadlineExceeded)
	case op != nil && op.Op == "dial":
		return fail(codes.Unavailable, "it cannot be reached: %v", op.Err)
	}
	return errLost
}
