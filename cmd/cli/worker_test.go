//go:build unix

package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/longtest"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

// jobTaken is in the first thing that a worker sends once it has a job.
const jobTaken = ".stop."

// splitFile returns the parts of a file.
func splitFile(t testing.TB, path string, shards int) (parts []string) {
	out := t.TempDir()
	fedtest.Start(t, "split", path, "--shards", strconv.Itoa(shards), "--out", out).Succeeds()
	for shard := range shards {
		parts = append(parts, filepath.Join(out, fmt.Sprintf("part-%d.csv", shard)))
	}
	return parts
}

func startWorker(f *fedtest.Federation, url string, shard int, path string) *fedtest.Process {
	p := f.As("a", "serve worker --log-format json", "--nats", url, "--shard", strconv.Itoa(shard), path)
	p.Logged("serving", 1)
	return p
}

func awaitReady(f *fedtest.Federation) {
	f.As(fedtest.User, "status", "--wait", fedtest.Patience.String()).Succeeds()
}

// A sharded is a running federation of one holder with two shards, of which only
// shard 0 has a worker.
type sharded struct {
	*fedtest.Federation
	t      *testing.T
	broker natstest.Server
	// url is what the next holder or worker connects to.
	url    string
	data   fedtest.Data
	parts  []string
	holder *fedtest.Process
	// first is the worker of shard 0.
	first *fedtest.Process
}

func newSharded(t *testing.T) *sharded {
	t.Parallel()
	broker := natstest.Start(t, nil)
	return startSharded(t, broker, broker.ClientURL(), "clear")
}

func startSharded(t *testing.T, broker natstest.Server, url, backend string) *sharded {
	s := &sharded{t: t, broker: broker, url: url, data: fedtest.NewData(t, 1, 50)}
	s.Federation = fedtest.New(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", backend)
	s.parts = splitFile(t, s.data.Path, 2)
	s.startHolder()
	s.Aggregator()
	s.first = s.worker(0)
	return s
}

func (s *sharded) startHolder() {
	s.holder = s.Listen(federation.Holder, "a", "--nats", s.url, "--shards", "2")
}

func (s *sharded) worker(shard int) *fedtest.Process {
	return startWorker(s.Federation, s.url, shard, s.parts[shard])
}

// works waits until all are ready, and checks a query.
func (s *sharded) works() {
	s.t.Helper()
	awaitReady(s.Federation)
	s.right(s.Query(square.Flag()))
}

func (s *sharded) right(query *fedtest.Process) result {
	s.t.Helper()
	r := fedtest.Decode[result](query)
	require.Equal(s.t, square.Count(s.data), r.Count)
	return r
}

// midJob returns a query, and a worker of shard 1 that is held up in its job.
func (s *sharded) midJob() (query, worker *fedtest.Process, gate *natstest.Gate) {
	gate = natstest.NewGate(s.t, s.broker, jobTaken)
	worker = startWorker(s.Federation, gate.URL, 1, s.parts[1])
	awaitReady(s.Federation)
	query = s.Query(square.Flag())
	fedtest.Await(s.t, "the job", func() bool {
		select {
		case <-gate.Reached:
			return true
		default:
			require.True(s.t, query.Running(), query.Stderr())
			return false
		}
	})
	return query, worker, gate
}

func TestLongShardedHolder(t *testing.T) {
	longtest.Only(t)
	s := newSharded(t)
	s.Query(square.Flag()).Fails(exitTryLater, "holder a", "no live worker")
	require.Equal(t, "shard 1 has no live worker", s.holder.Logged("shards", 1).Cause)
	require.Contains(t, s.As(fedtest.User, "status").Fails(1, "not ready: holder a"), "no live worker")

	s.worker(1)
	awaitReady(s.Federation)
	spread := s.right(s.Query(square.Flag()))
	s.holder.Signal(syscall.SIGTERM)
	s.holder.Succeeds()
	s.Holder("a", s.data.Path)
	awaitReady(s.Federation)
	whole := s.right(s.Query(square.Flag()))
	require.Equal(t, whole.Settings, spread.Settings)
	require.Equal(t, whole.Bytes, spread.Bytes)
}

func TestAReplicaCoversAKilledWorker(t *testing.T) {
	longtest.Only(t)
	s := newSharded(t)
	query, victim, _ := s.midJob()
	victim.Signal(os.Kill)
	replica := s.worker(1)
	s.right(query)
	replica.Logged("job", 1)
}

func TestLongSignalsToAWorker(t *testing.T) {
	longtest.Only(t)
	s := newSharded(t)
	query, worker, gate := s.midJob()
	worker.Signal(syscall.SIGTERM)
	worker.Logged("draining", 1)
	gate.Open()
	s.right(query)
	worker.Succeeds()

	worker = s.worker(1)
	awaitReady(s.Federation)
	require.NoError(t, os.WriteFile(s.parts[1], []byte("id,x,y\nsecret,1,no\n"), 0o600))
	worker.Signal(syscall.SIGHUP)
	worker.Logged("reload failed, keeping the old records", 1)
	s.right(s.Query(square.Flag()))

	more := fedtest.NewData(t, 2, 40)
	next := splitFile(t, writeFile(t, "next.csv", textOf(t, s.data.Path)+textOf(t, more.Path)[len("id,x,y\n"):]), 2)
	for shard, worker := range []*fedtest.Process{s.first, worker} {
		reloadWith(t, worker, s.parts[shard], textOf(t, next[shard]), "loaded", 2)
	}
	require.Greater(t, square.Count(s.data, more), square.Count(s.data))
	require.Equal(t, square.Count(s.data, more), fedtest.Decode[result](s.Query(square.Flag())).Count)
	require.NotContains(t, worker.Stderr(), "secret")
}

func TestAHolderAndItsWorkersChangeKeysTogether(t *testing.T) {
	longtest.Only(t)
	s := newSharded(t)
	second := s.worker(1)
	manage := func(args ...string) string {
		return fedtest.Start(t, append(args, "--name", "a", "--dir", s.Dir)...).Succeeds()
	}
	require.Contains(t, manage("member", "rotate", "--public-key", manage("keygen", "--next")), "together with them")
	s.works()

	const cause = "started under different keys"
	crash(second)
	s.worker(1)
	s.Query(square.Flag()).Fails(exitTryLater, "holder a", cause, "restart them together")
	crash(s.holder)
	s.startHolder()
	require.Contains(t, s.As(fedtest.User, "status").Fails(1), cause)
	require.Regexp(t, cause+".*see shard 0", s.holder.Logged("shards", 1).Cause)
	crash(s.first)
	s.worker(0)
	s.works()
}

func TestBadShardFlags(t *testing.T) {
	t.Parallel()
	f := fedtest.New(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", "clear")
	nats, file := " --nats "+natstest.Start(t, nil).ClientURL(), fedtest.NewData(t, 1, 1).Path
	plain := " --nats " + natstest.Start(t, func(o *server.Options) { o.JetStream = false }).ClientURL()
	for _, c := range [][]string{
		{"needs --shards", "holder" + nats},
		{"reads no files", "holder --shards 2" + nats, file},
		{"apply to workers", "holder --shards 2 --skip-invalid" + nats},
		{"need --nats", "holder --shards 2", file},
		{"need --nats", "holder --nats-ca ca.pem", file},
		{"from 1 to 16382 shards", "holder --shards 16384" + nats},
		{"from 1 to 16382 shards", "holder --shards -1" + nats},
		{"from 1 to 5 copies", "holder --shards 2 --nats-replicas -1" + nats},
		{"start it with -js", "holder --shards 2" + plain},
		{`"nats" not set`, "worker --shard 0", file},
		{"--nats cannot be empty", "worker --shard 0 --nats=", file},
		{`"shard" not set`, "worker" + nats, file},
		{"cannot be negative", "worker --shard -1" + nats, file},
		{"no files", "worker --shard 0" + nats},
		{"missing.csv", "worker --shard 0" + nats, "missing.csv"},
		{"go together", "worker --shard 0 --nats-cert cert.pem" + nats, file},
	} {
		f.As("a", "serve "+c[1], c[2:]...).Fails(1, c[0])
	}
}
