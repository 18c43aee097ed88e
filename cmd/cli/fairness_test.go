//go:build unix

package cli

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/protocol"
)

func addUser(t *testing.T, f *fedtest.Federation, name string) {
	key := fedtest.Start(t, "keygen", "--dir", f.Dir, "--name", name).Succeeds()
	fedtest.Start(t, "member", "add", "--dir", f.Dir, "--name", name, "--role=user", "--public-key", key).Succeeds()
}

// askWithFastClock sends a query as a user whose clock is 55 s fast. It runs until ctx ends.
func askWithFastClock(ctx context.Context, t *testing.T, f *fedtest.Federation, name string) {
	party, err := federation.Join(federation.Login{Dir: f.Dir, Name: name, AllowInsecure: true}, federation.User)
	require.NoError(t, err)
	p, err := party.File.Protocol(size.Size{Boxes: 1})
	require.NoError(t, err)
	user, err := p.NewUser(ctx)
	require.NoError(t, err)
	query, err := user.AskFor(ctx, protocol.Selection{Boxes: []protocol.Box{{{Hi: 3}, {Hi: 3}}}})
	require.NoError(t, err)
	signed, err := query.Sign(party.Charter(), party.Key(), false, time.Now().Add(55*time.Second))
	require.NoError(t, err)

	hub := party.File.InRole(federation.Aggregator)[0]
	conn, err := grpc.NewClient("passthrough:///"+hub.Address, grpc.WithTransportCredentials(credentials.NewTLS(party.ClientTLS(hub))))
	require.NoError(t, err)
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	stream, err := wire.NewAggregatorClient(conn).Query(ctx)
	require.NoError(t, err)
	fingerprint := sha256.Sum256(user.Keys())
	open := &wire.Open{Terms: party.Terms, Boxes: 1, KeyFingerprint: fingerprint[:], Warrant: signed.Warrant()}
	require.NoError(t, stream.Send(&wire.Frame{Kind: &wire.Frame_Open{Open: open}}))
	go func() {
		accept, err := stream.Recv()
		if err != nil {
			return
		}
		messages := [][]byte{query.Message()}
		if accept.GetAccept().GetSendKeys() {
			messages = [][]byte{user.Keys(), query.Message()}
		}
		for _, message := range messages {
			for chunk := range slices.Chunk(message, 256<<10) {
				_ = stream.Send(&wire.Frame{Kind: &wire.Frame_Chunk{Chunk: chunk}})
			}
		}
		_ = stream.CloseSend()
	}()
}

func awaitQueries(t *testing.T, service *fedtest.Process, queries int) {
	fedtest.Await(t, fmt.Sprint(queries, " queries in progress"), func() bool {
		return strings.Contains(service.Metrics(), fmt.Sprintf("\npprc_queries_in_progress %d\n", queries))
	})
}

func TestFastClocksKeepNoTurn(t *testing.T) {
	t.Parallel()
	s := single{Federation: fedtest.New(t, []string{"a"}, "--backend=clear", "--extent=4,4")}
	addUser(t, s.Federation, "eve")
	addUser(t, s.Federation, "max")
	hub := s.Aggregator()
	s.Holder("a", writeFile(t, "a.csv", people("p", 3, 0)))
	for _, name := range []string{"eve", "eve", "max"} {
		askWithFastClock(t.Context(), t, s.Federation, name)
	}
	awaitQueries(t, hub, 3)
	start := time.Now()
	assert.EqualValues(t, 3, s.ask().Count)
	t.Log("the other user waited", time.Since(start))
	assert.Equal(t, fedtest.User, auditOf(t, s.Federation, fedtest.Aggregator)[0].User, "it is answered before the others")
}

func TestOneUserCannotFillTheQueue(t *testing.T) {
	t.Parallel()
	s := single{Federation: fedtest.New(t, []string{"a"}, "--backend=clear", "--extent=4,4")}
	addUser(t, s.Federation, "eve")
	hub := s.Aggregator("--queue=2")
	s.Holder("a", writeFile(t, "a.csv", people("p", 3, 0)))
	var queries []*fedtest.Process
	ask := func() { queries = append(queries, s.As("eve", "query --json")) }
	release := s.Relay("a").Hold(ask)
	ask()
	ask()
	awaitQueries(t, hub, 3)
	s.As("eve", "query").Fails(exitTryLater, "eve has used its share of the queue")
	assert.EqualValues(t, 3, s.ask().Count)
	assert.True(t, queries[1].Running() && queries[2].Running(), "eve has only one turn")
	release()
	for _, query := range queries {
		assert.EqualValues(t, 3, fedtest.Decode[result](query).Count)
	}
}

func TestCountersStartAtZero(t *testing.T) {
	t.Parallel()
	f := fedtest.New(t, []string{"a"}, "--backend=clear", "--extent=4,4")
	hub := f.Aggregator()
	for count := range 2 {
		assert.Contains(t, hub.Metrics(), fmt.Sprintf("\npprc_queries_total{code=\"Unavailable\"} %d\n", count))
		assert.Contains(t, hub.Metrics(), fmt.Sprintf("\npprc_holder_failures_total{holder=\"a\"} %d\n", count))
		f.Query().Fails(exitTryLater)
	}
}
