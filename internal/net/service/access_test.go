package service

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/protocol"
)

func TestDifferingTermsAreNamed(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a")
		wider := func(f *federation.File) { f.Grid.Cells = []uint64{16, 32} }
		n.edit("u2", wider)
		_, err := n.client("u2", "").Query(t.Context(), protocol.Selection{}, false)
		refused(t, err, codes.FailedPrecondition, `"grid.extent" is "[16 16]" at the aggregator and "[16 32]" at user u2`)
		require.Contains(t, n.problems(n.nodes["u2"].party)[0], "grid.extent")

		n.edit("a", wider)
		n.start("a", Options{})
		refused(t, n.ask(t.Context()), codes.FailedPrecondition, `"grid.extent" is "[16 32]" at holder a and "[16 16]" at the aggregator`)
		require.Contains(t, n.problems(n.user.party)[1], "grid.extent")
	})
}

func TestKeysMustBeListed(t *testing.T) {
	const unlisted, unexpected = ": it does not list the caller's key", ": its key is not the one in the caller's"
	for _, c := range []struct {
		at, of, text string
		code         codes.Code
	}{
		{"hub", "u1", "the aggregator" + unlisted, codes.PermissionDenied},
		{"u1", "hub", "the aggregator" + unexpected, codes.PermissionDenied},
		{"a", "hub", "holder a" + unlisted, codes.FailedPrecondition},
		{"hub", "a", "holder a" + unexpected, codes.FailedPrecondition},
	} {
		n := newNetwork(t, testFile(), "a")
		party := n.edit(c.at, func(f *federation.File) { member(f, c.of).PublicKey = federation.NewIdentity().Public() })
		if c.at == "u1" {
			n.user.party = party
		} else {
			n.start(c.at, Options{})
		}
		for range 5 {
			refused(t, n.ask(t.Context()), c.code, c.text)
		}
	}
}

func TestAnotherMemberCannotStandIn(t *testing.T) {
	n := newNetwork(t, testFile(), "a", "b")
	to := n.nodes["a"].party.Member
	to.Address = n.nodes["b"].party.Address
	_, failure := probe(t.Context(), n.nodes["hub"].party, to)
	refused(t, failure, codes.PermissionDenied, "its key is not the one")
}

func TestOnlyMutualTLS13(t *testing.T) {
	n := newNetwork(t, testFile(), "a")
	hub := n.nodes["hub"].party.Member
	old, anonymous := n.user.party.ClientTLS(hub), n.user.party.ClientTLS(hub)
	old.MinVersion, old.MaxVersion, anonymous.Certificates = tls.VersionTLS12, tls.VersionTLS12, nil
	for cause, creds := range map[string]credentials.TransportCredentials{
		"unsupported versions":               credentials.NewTLS(old),
		"didn't provide a certificate":       credentials.NewTLS(anonymous),
		"does not look like a TLS handshake": insecure.NewCredentials(),
	} {
		conn, err := grpc.NewClient("passthrough:///"+hub.Address, grpc.WithTransportCredentials(creds), grpc.WithNoProxy())
		require.NoError(t, err)
		_, err = wire.NewAggregatorClient(conn).Status(t.Context(), &wire.StatusRequest{Terms: n.user.party.Terms})
		require.NoError(t, conn.Close())
		require.Equal(t, codes.Unavailable, status.Code(err))
		until(t, func() bool { return strings.Contains(n.log.String(), cause) })
	}
	n.works()
}

func TestWrongRole(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a", "b")
		for _, c := range [][2]string{{"a", "hub"}, {"hub", "hub"}, {"u1", "a"}, {"b", "a"}} {
			from, to := n.nodes[c[0]].party, n.nodes[c[1]].party.Member
			_, failure := exchange{open: &wire.Open{}}.with(t.Context(), from, to)
			refused(t, failure, codes.PermissionDenied, c[0]+" has the role of "+string(from.Role))
			_, statusFailure := probe(t.Context(), from, to)
			_, healthFailure := n.health(c[0], c[1])
			for _, failure := range []*Error{statusFailure, healthFailure} {
				if to.Role == federation.Holder {
					refused(t, failure, codes.PermissionDenied, "for the role of aggregator")
				} else {
					require.Nil(t, failure, "any member may ask how the aggregator is")
				}
			}
		}
		n.works()
	})
}

func TestUnreachedParties(t *testing.T) {
	n := newNetwork(t, testFile(), "a")
	p := newPort(t)
	listener := p.listen()
	defer func() { _ = listener.Close() }()
	reach := func(ctx context.Context, address net.Addr) error {
		to := n.nodes["hub"].party.Member
		to.Address = address.String()
		_, failure := probe(ctx, n.user.party, to)
		return failure
	}

	served := async(func() error {
		conn, err := listener.Accept()
		if err != nil {
			return err
		}
		_, _ = io.WriteString(conn, "HTTP/1.1 400 Bad Request\r\n\r\n")
		_, _ = io.Copy(io.Discard, conn)
		return conn.Close()
	})
	refused(t, reach(t.Context(), p.Addr()), codes.FailedPrecondition, "something other than pprc")
	require.NoError(t, await(t, served))

	// The near end of a connection is a port of our own on which nobody listens.
	conn, err := net.Dial("tcp", p.Addr().String())
	require.NoError(t, err)
	defer func() { _ = conn.Close() }()
	refused(t, reach(t.Context(), conn.LocalAddr()), codes.Unavailable, "the aggregator: it is not running")

	over, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	refused(t, reach(over, p.Addr()), codes.DeadlineExceeded, "the aggregator: no answer in time")
	refused(t, explainDialError(over, net.ErrClosed), codes.DeadlineExceeded, "no answer in time")
	refused(t, explainDialError(t.Context(), &net.OpError{Op: "dial", Err: &net.DNSError{Err: "no such host"}}), codes.Unavailable, "cannot be reached")
}

func TestAHoldersWordsPassAsText(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a")
		n.nodes["a"].next(func(context.Context, *Job) ([]byte, error) {
			return nil, NotReady("its database says\x1b\xffconnection refused" + strings.Repeat("!", 20000))
		})
		e := refused(t, n.ask(t.Context()), codes.Unavailable, "holder a: its database says  connection refused!")
		require.Less(t, len(e.message), 1000)
	})
}
