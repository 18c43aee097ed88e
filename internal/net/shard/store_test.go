package shard

import (
	"crypto/rand"
	"log/slog"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/natstest"
)

// Released holders and workers use the client's object store.
func TestTheStoreHasTheClientsFormatAndNeedsNoConsumer(t *testing.T) {
	t.Parallel()
	ctx, url := t.Context(), natstest.Start(t, func(o *server.Options) { o.MaxPayload = maxChunk }).ClientURL()
	conn := must(Broker{URL: url}.Connect("test", slog.New(slog.DiscardHandler)))
	defer conn.Close()
	js, consumers := must(jetstream.New(conn)), must(conn.SubscribeSync("$JS.API.CONSUMER.>"))
	ours := must(makeStore(ctx, js, "b", 1, time.Hour))
	theirs := must(js.ObjectStore(ctx, "b"))
	for _, size := range []int{1, maxChunk, 3*maxChunk + 1} {
		data := make([]byte, size)
		_, _ = rand.Read(data)
		must(theirs.PutBytes(ctx, "x", data))
		queued, _, _ := consumers.Pending()
		require.Equal(t, data, must(ours.get(ctx, "x", size)))
		after, _, _ := consumers.Pending()
		require.Equal(t, queued, after, "a read made a consumer")
		for _, wrong := range []int{size - 1, size + 1} {
			_, err := ours.get(ctx, "x", wrong)
			require.ErrorIs(t, err, errDamaged)
		}
		data[0]++
		require.NoError(t, ours.put(ctx, "x", data))
		require.Equal(t, data, must(theirs.GetBytes(ctx, "x")))
		ours.remove("x")
		require.Zero(t, must(ours.stream.Info(ctx)).State.Msgs)
	}

	info := must(theirs.PutBytes(ctx, "x", []byte("right")))
	ours.purge(ours.chunksOf(info.NUID))
	must(js.Publish(ctx, ours.chunksOf(info.NUID), []byte("wrong")))
	_, err := ours.get(ctx, "x", len("right"))
	require.ErrorIs(t, err, errDamaged)
	require.NoError(t, theirs.Delete(ctx, "x"))
	_, err = ours.get(ctx, "x", len("right"))
	require.ErrorIs(t, err, jetstream.ErrObjectNotFound)
}

func FuzzDescription(f *testing.F) {
	f.Add([]byte(`{"name":"x","nuid":"A1","size":1,"chunks":1}`))
	f.Add([]byte(`{"nuid":">"}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if info, err := parseDescription(data); err == nil {
			require.Regexp(t, `^[^.*> ]+$`, info.NUID, "these would widen a subject")
		}
	})
}
