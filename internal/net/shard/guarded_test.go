package shard

import (
	"context"
	"net"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/testing/natstest"
	"github.com/pprc-go/pprc/protocol"
)

// A holder on shards and one in memory have the same records. Their masks must cancel, and
// their dummies count once. At this ε a draw is all but always its mean, so the count is exact.
func TestAShardedHolderTakesPartInAGuardedQuery(t *testing.T) {
	t.Parallel()
	s := newSite(t, Broker{URL: natstest.Start(t, nil).ClientURL()}, settings.Settings{Backend: "clear", Epsilon: new(100.0)})
	file, identities, listeners := *s.party.File, map[string]federation.Identity{}, map[string]net.Listener{}
	file.Version, file.Members = 2, nil
	for name, role := range map[string]federation.Role{
		"a": federation.Holder, "b": federation.Holder, "hub": federation.Aggregator, "u": federation.User,
	} {
		identities[name], listeners[name] = federation.NewIdentity(), must(net.Listen("tcp", "127.0.0.1:0"))
		t.Cleanup(func() { _ = listeners[name].Close() })
		file.Members = append(file.Members, federation.Member{
			Name: name, Role: role, Address: listeners[name].Addr().String(), PublicKey: identities[name].Public(),
		})
	}
	party := func(name string) *federation.Party {
		return must(federation.NewParty(&file, *must(file.Find(name)), identities[name]))
	}
	s.party = party("a")
	s.coordinator = must(NewCoordinator(t.Context(), s.connect(), s.party, s.coordinator.options))
	t.Cleanup(s.coordinator.Close)
	s.staffed()
	for name, server := range map[string]*service.Server{
		"a":   must(service.NewHolder(s.party, s.coordinator, service.Options{})),
		"b":   must(service.NewHolder(party("b"), &s.parts[2], service.Options{})),
		"hub": must(service.NewAggregator(party("hub"), service.Options{})),
	} {
		go func() { _ = server.Serve(listeners[name]) }()
		defer server.Shutdown(t.Context())
	}
	ctx, cancel := context.WithTimeout(t.Context(), forever)
	defer cancel()
	r, err := must(service.NewClient(ctx, party("u"), size.Size{Boxes: 1}, "")).Query(ctx, protocol.Selection{Boxes: []protocol.Box{region}}, false)
	require.NoError(t, err, s.log.String())
	require.Equal(t, protocol.GuardedRounds, r.Rounds)
	require.Equal(t, s.truth, r.Count)
}
