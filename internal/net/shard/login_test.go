package shard

import (
	"log/slog"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCredentialsAndNKeyExcludeEachOther(t *testing.T) {
	b := Broker{URL: "nats://127.0.0.1:17499", Credentials: "user.creds", NKey: "user.nk"}
	_, err := b.Connect("test", slog.New(slog.DiscardHandler))
	require.ErrorContains(t, err, "not both")
}
