package shard

import (
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/nats-io/nats.go/micro"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/longtest"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

func TestShardedEqualsUnsharded(t *testing.T) {
	longtest.Only(t)
	t.Parallel()
	url := natstest.Start(t, nil).ClientURL()
	for _, chosen := range []settings.Settings{{Backend: "clear"}, {Backend: "clear", Sketch: "linear"}, {}, {Sketch: "linear", Counters: new(128)}} {
		if chosen.Backend == "" && testing.Short() {
			continue
		}
		s := newSite(t, Broker{URL: url}, chosen).staffed()
		whole := must(s.count(t.Context(), &s.parts[2]))
		require.Equal(t, whole, must(s.count(t.Context(), s.coordinator)))
		require.True(t, whole.Low <= s.truth && s.truth <= whole.High)
	}
}

func TestAReplicaCoversAKilledWorker(t *testing.T) {
	t.Parallel()
	s, _, kill, done := midJob(t.Context(), t, natstest.Start(t, nil).ClientURL())
	s.worker(1, &s.parts[1])
	kill()
	require.NoError(t, <-done, s.log.String())
	s.works()
}

func TestAReplicaCoversAPausedWorker(t *testing.T) {
	t.Parallel()
	server := natstest.Start(t, nil)
	s, gate := plainSite(t, server.ClientURL()), natstest.NewGate(t, server, ".done.")
	s.worker(0, &s.parts[0])
	s.broker.URL = gate.URL
	s.worker(1, &s.parts[1])
	s.broker.URL = server.ClientURL()
	s.awaitReady()
	done := s.ask(t.Context())
	select {
	case <-gate.Reached:
	case err := <-done:
		t.Fatal(err, s.log.String())
	}
	s.worker(1, &s.parts[1])
	require.NoError(t, <-done, s.log.String())
	gate.Open()
	s.works()
}

func TestALongJobIsNotHandedOutTwice(t *testing.T) {
	t.Parallel()
	s, slow, _, done := midJob(t.Context(), t, natstest.Start(t, nil).ClientURL())
	replica := newStuck(&s.parts[1])
	s.worker(1, replica)
	time.Sleep(ackWait + 2*heartbeat)
	close(slow.released)
	require.NoError(t, <-done, s.log.String())
	require.Zero(t, replica.calls.Load())
}

func TestADuplicateResultChangesNothing(t *testing.T) {
	t.Parallel()
	s := plainSite(t, natstest.Start(t, nil).ClientURL())
	conn, slow := s.connect(), newStuck(&s.parts[1])
	reports := must(conn.SubscribeSync(s.coordinator.names.subject("done", "*")))
	s.worker(0, &s.parts[0])
	s.worker(1, slow)
	s.awaitReady()
	done := s.ask(t.Context())
	first := must(reports.NextMsg(forever))
	require.NoError(t, reports.Unsubscribe())
	for range 3 {
		must(conn.Request(first.Subject, first.Data, forever))
	}
	require.Empty(t, done, "copies of one shard do not stand in for another")
	close(slow.released)
	require.NoError(t, <-done)
}

func TestAShardWithoutAWorkerFailsTheQuery(t *testing.T) {
	t.Parallel()
	s, _, kill, done := midJob(t.Context(), t, natstest.Start(t, nil).ClientURL())
	kill()
	require.ErrorContains(t, <-done, "no live worker")
	require.Contains(t, s.log.String(), "shard 1 has no live worker")
	require.ErrorContains(t, s.coordinator.Ready(t.Context()), "no live worker")
	require.ErrorContains(t, <-s.ask(t.Context()), "no live worker")

	s.worker(1, &s.parts[1])
	s.awaitReady()
	s.works()
}

func TestStrayWorkersAreRefused(t *testing.T) {
	t.Parallel()
	s := plainSite(t, natstest.Start(t, nil).ClientURL()).staffed()
	refuses := func(kill func(), cause string) {
		require.Eventually(t, func() bool { return <-s.ask(t.Context()) != nil }, forever, time.Millisecond)
		require.Contains(t, s.log.String(), cause)
		kill()
		s.awaitReady()
	}
	refuses(s.worker(2, &s.parts[2]), "a worker serves shard 2, but the holder has only shards 0 to 1")
	other := *s.party
	other.Terms, s.party = federation.Terms{"grid.cells": "[32 16]"}, &other
	refuses(s.worker(1, &s.parts[1]), "another federation file")
}

func TestCancellingStopsTheWorkersAndLeavesNothing(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	s, slow, _, done := midJob(ctx, t, natstest.Start(t, nil).ClientURL())
	cancel()
	require.ErrorIs(t, <-done, context.Canceled)
	<-(<-slow.entered).Done()
	s.works()
	s.coordinator.cleanups.Wait()

	js, name := must(jetstream.New(s.connect())), s.coordinator.names.service()
	store := must(js.ObjectStore(t.Context(), name))
	require.Eventually(t, func() bool {
		objects, err := store.List(t.Context())
		return err == nil && len(objects) == 1 && objects[0].Size == uint64(len(s.keys.Message))
	}, forever, 10*time.Millisecond, "only the keys may be left")
	require.Equal(t, 2*time.Hour, must(store.Status(t.Context())).TTL())
	require.Equal(t, time.Hour, must(js.Stream(t.Context(), name)).CachedInfo().Config.MaxAge)
}

func TestTheBrokerMayRestart(t *testing.T) {
	t.Parallel()
	server := natstest.Start(t, nil)
	s, slow, _, done := midJob(t.Context(), t, server.ClientURL())
	natstest.Restart(t, server)
	require.ErrorContains(t, <-done, "its broker")
	close(slow.released)
	s.awaitReady()
	s.works()
}

func TestAClusterMayLoseANode(t *testing.T) {
	t.Parallel()
	cluster, url := natstest.Cluster(t, 3)
	s, slow, _, done := midJob(t.Context(), t, url)
	js := must(jetstream.New(s.connect()))
	leader := must(js.Stream(t.Context(), s.coordinator.names.service())).CachedInfo().Cluster.Leader
	for _, node := range cluster {
		if node.Name() == leader {
			node.Shutdown()
		}
	}
	close(slow.released)
	if err := <-done; err != nil {
		t.Log(s.log.String())
		require.ErrorContains(t, err, "its log")
	}
	s.works()
}

// pretend announces a worker of shard 1 that takes no jobs.
func (s *site) pretend() {
	must(micro.AddService(s.connect(), micro.Config{
		Name: s.coordinator.names.service(), Version: "1.0.0", Metadata: map[string]string{"shard": "1", "terms": s.coordinator.terms},
	}))
	s.worker(0, &s.parts[0])
	s.awaitReady()
}

func TestAJobThatNobodyTakesFailsTheQuery(t *testing.T) {
	t.Parallel()
	s := plainSite(t, natstest.Start(t, nil).ClientURL())
	s.pretend()
	require.ErrorContains(t, <-s.ask(t.Context()), "its log")
	require.Contains(t, s.log.String(), "no worker of shard 1 takes its job")
}

func TestAJobThatNobodyFinishesFailsTheQuery(t *testing.T) {
	t.Parallel()
	s := plainSite(t, natstest.Start(t, nil).ClientURL())
	s.pretend()
	done := s.ask(t.Context())
	consumer := must(must(jetstream.New(s.connect())).Consumer(t.Context(), s.coordinator.names.service(), consumerName(1)))
	for range maxDeliveries {
		require.NoError(t, must(consumer.Next(jetstream.FetchMaxWait(forever))).Nak())
	}
	s.worker(1, &s.parts[1])
	require.ErrorContains(t, <-done, "its log")
	require.Contains(t, s.log.String(), "did not finish it")
}

func TestALostJobFailsTheQuery(t *testing.T) {
	t.Parallel()
	s, _, _, done := midJob(t.Context(), t, natstest.Start(t, nil).ClientURL())
	queue := must(must(jetstream.New(s.connect())).Stream(t.Context(), s.coordinator.names.service()))
	require.NoError(t, queue.Purge(t.Context(), jetstream.WithPurgeSubject(s.coordinator.names.job(1))))
	require.ErrorContains(t, <-done, "its log")
	require.Contains(t, s.log.String(), "the job of shard 1 is gone")
}

func TestASecretIsNotTakenForAHost(t *testing.T) {
	for _, url := range []string{"nats://to/ken@host", "nats://to,ken@host", "nats://u:12#3@host"} {
		require.ErrorIs(t, checkURL(url), errURL, url)
	}
	for _, url := range []string{"host:1", "nats://u:p%2F@a, nats://u:p@b", "u:p@a,u:p@b", "nats://a,nats://u:p@b"} {
		require.NoError(t, checkURL(url), url)
	}
}

func TestCredentialsAndTLS(t *testing.T) {
	t.Parallel()
	address, ca, cert, key := natstest.Secured(t, "holder", "hunter2")
	good := Broker{URL: "tls://holder:hunter2@" + address, CA: ca, Cert: cert, Key: key}
	newSite(t, good, settings.Settings{Backend: "clear"}).staffed().works()
	for _, bad := range []Broker{
		{URL: "tls://holder:hunter3@" + address, CA: ca, Cert: cert, Key: key},
		{URL: "tls://holder:hunter2@" + address + ":x", CA: ca, Cert: cert, Key: key},
		{URL: good.URL, Cert: cert, Key: key},
		{URL: good.URL, CA: ca},
		{URL: good.URL, CA: ca, Cert: cert},
	} {
		_, err := bad.Connect("test", slog.New(slog.DiscardHandler))
		require.Error(t, err)
		require.NotContains(t, err.Error(), "hunter")
	}
}

func FuzzJobAndReport(f *testing.F) {
	f.Add([]byte(`{"version":1,"id":"A","keys":"b","boxes":1,"terms":"c"}`))
	f.Add([]byte(`{"shard":1,"answer":"A"}`))
	f.Add([]byte(`{"metadata":{"shard":"1"},"holding":{"shard":7,"origin":{"split":"a","shards":2,"digest":"1"}}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := parsePingReply(data); err == nil && newLoadSet(2).add(p.Load) == nil {
			require.Contains(t, []int{0, 1}, p.Load.Shard)
		}
		if j, err := parseJob(data); err == nil {
			require.NotRegexp(t, `[.*> ]`, j.ID+j.Keys, "these would widen a subject")
		}
		if r, err := parseReport(data, 2); err == nil {
			require.Contains(t, []int{0, 1}, r.Shard)
			require.NotEmpty(t, r.Answer+r.Error)
		}
	})
}
