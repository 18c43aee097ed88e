package service

import (
	"context"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/settings"
)

func TestRemovedKeyFailsOnAnOpenConnection(t *testing.T) {
	dir, f, port := t.TempDir(), testFile(), newPort(t)
	ids := map[string]federation.Identity{}
	f.Members = []federation.Member{
		{Name: "hub", Role: federation.Aggregator, Address: port.Addr().String()},
		{Name: "a", Role: federation.Holder, Address: newPort(t).Addr().String()},
		{Name: "eve", Role: federation.User},
	}
	for i, m := range f.Members {
		ids[m.Name] = federation.NewIdentity()
		f.Members[i].PublicKey = ids[m.Name].Public()
	}
	require.NoError(t, federation.Create(t.Context(), dir, &f, ids))
	join := func(role federation.Role) *federation.Party {
		party, err := federation.Join(federation.Login{Dir: dir, AllowInsecure: true}, role)
		require.NoError(t, err)
		return party
	}
	hub, eve := join(federation.Aggregator), join(federation.User)
	server, err := NewAggregator(hub, Options{})
	require.NoError(t, err)
	portListener := port.listen()
	go func() { _ = server.Serve(portListener) }()
	defer server.Shutdown(t.Context())

	require.Nil(t, connect(t.Context(), eve, hub.Member, func(ctx context.Context, conn *grpc.ClientConn) error {
		check := func() codes.Code {
			_, err := grpc_health_v1.NewHealthClient(conn).Check(ctx, &grpc_health_v1.HealthCheckRequest{})
			return status.Code(err)
		}
		require.Equal(t, codes.OK, check())
		_, err := federation.Edit(ctx, dir, settings.Plugins{}, func(f *federation.File) error {
			f.Members = slices.DeleteFunc(f.Members, func(m federation.Member) bool { return m == eve.Member })
			return nil
		})
		require.Equal(t, codes.Unauthenticated, check())
		return err
	}))
}
