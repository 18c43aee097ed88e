//go:build unix

package cli

import (
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

func textOf(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

// reloadWith replaces a daemon's file, and waits for the nth such entry of its log.
func reloadWith(t *testing.T, p *fedtest.Process, path, text, message string, nth int) {
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	p.Signal(syscall.SIGHUP)
	p.Logged(message, nth)
}

// partsOf returns the texts of the parts of a text.
func partsOf(t *testing.T, text string, shards int) (texts []string) {
	for _, path := range splitFile(t, writeFile(t, "whole.csv", text), shards) {
		texts = append(texts, textOf(t, path))
	}
	return texts
}

// A shardedHolder is a running holder of two shards, whose workers a test brings.
type shardedHolder struct {
	*fedtest.Federation
	t      *testing.T
	broker *server.Server
	holder *fedtest.Process
}

type hand struct {
	*fedtest.Process
	t    *testing.T
	path string
}

func newCrew(t *testing.T) *shardedHolder {
	t.Parallel()
	c := &shardedHolder{t: t, Federation: fedtest.New(t, []string{"a"}, "--extent", "4,4", "--backend", "clear")}
	c.broker = natstest.Start(t, nil)
	c.holder = c.Listen(federation.Holder, "a", "--nats", c.broker.ClientURL(), "--shards", "2")
	c.Aggregator()
	return c
}

// hire starts a worker on a copy of a part, under another name.
func (c *shardedHolder) hire(shard int, text string) hand {
	path := writeFile(c.t, "records.csv", text)
	return hand{startWorker(c.Federation, c.broker.ClientURL(), shard, path), c.t, path}
}

func (h hand) reload(text, message string, nth int) {
	reloadWith(h.t, h.Process, h.path, text, message, nth)
}

func (c *shardedHolder) counts(want int64, stale ...string) {
	c.t.Helper()
	awaitReady(c.Federation)
	require.Equal(c.t, staleness{want, stale}, fedtest.Decode[staleness](c.Query("--range=0:3,0:3")))
}

// refuses checks that a query is told the kind of fault, and only the holder's log its place.
func (c *shardedHolder) refuses(kind, place string) {
	c.t.Helper()
	query := c.Query("--range=0:3,0:3")
	require.Empty(c.t, query.Fails(exitTryLater, kind))
	require.NotContains(c.t, query.Stderr(), place)
	fedtest.Await(c.t, place, func() bool { return strings.Contains(c.holder.Stderr(), place) })
}

func TestLongOnlyTheWholeOfOneSplitIsCounted(t *testing.T) {
	longtest.Only(t)
	c := newCrew(t)
	monday, tuesday := partsOf(t, people("p", 20, 0), 2), partsOf(t, people("p", 30, 0), 2)
	zero, one := c.hire(0, monday[0]), c.hire(1, monday[1])
	c.counts(20)
	require.Regexp(t, `ready, loaded 20\S+Z\n`, c.As(fedtest.User, "status").Succeeds())

	c.As("a", "serve worker", "--nats", c.broker.ClientURL(), "--shard=1", zero.path).
		Fails(1, "is the part of shard 0, but --shard is 1")
	one.reload(monday[0], reloadFailed, 1)
	c.counts(20, "a")
	require.Contains(t, c.As(fedtest.User, "status").Succeeds(), "STALE: a load failed at 20")
	require.Contains(t, c.holder.Metrics(), "\npprc_data_stale 1\n")

	zero.reload(tuesday[0], "loaded", 2)
	one.reload(strings.TrimSuffix(tuesday[1], "\n"), reloadFailed, 2)
	require.Contains(t, one.Stderr(), "cut short or edited")
	c.refuses("parts of different splits", "compare shards 0 and 1")
	one.reload(people("q", 15, 0), "loaded", 2)
	c.refuses("only some workers have parts of a split", "compare shards 0 and 1")
	one.reload(tuesday[1], "loaded", 3)
	c.counts(30)

	// Both causes are true, and the holder names the one that it meets first.
	replica := c.hire(1, monday[1])
	query := c.Query("--range=0:3,0:3")
	require.Empty(t, query.Fails(exitTryLater))
	require.Regexp(t, "replicas of a shard have different records|parts of different splits", query.Stderr())
	replica.reload(tuesday[1], "loaded", 2)
	c.counts(30)
}

func TestAPartWithoutAShardIsMissed(t *testing.T) {
	c := newCrew(t)
	parts := partsOf(t, people("p", 20, 0), 3)
	c.hire(0, parts[0])
	c.hire(1, parts[1])
	c.refuses("the number of shards is not that of the workers' parts", "a split into 3, but the holder has 2")
}

func TestAnEmptyPartIsNoLoss(t *testing.T) {
	c := newCrew(t)
	before, after := partsOf(t, people("p", 20, 0), 2), partsOf(t, "id,x,y\n"+strings.Repeat("p,1,1\n", 20), 2)
	hands := []hand{c.hire(0, before[0]), c.hire(1, before[1])}
	for shard, h := range hands {
		h.reload(after[shard], "loaded", 2)
	}
	c.counts(1)

	// A split that has lost most of the rows is refused by all, whatever their own share.
	for shard, text := range partsOf(t, people("p", 4, 0), 2) {
		hands[shard].reload(text, reloadFailed, 1)
	}
	c.counts(1, "a")
}

func TestLongPartsCutByHandAreChecked(t *testing.T) {
	longtest.Only(t)
	c := newCrew(t)
	c.hire(0, "id,x,y\na,1,1\nb,2,2\n")
	one := c.hire(1, "x,y,id\n2,2,b\n1,1,a\n")
	c.refuses("two shards have the same records", "shards 0 and 1")
	one.reload(people("q", 3, 0), "loaded", 2)
	c.counts(5)

	replica := c.hire(1, people("q", 2, 0))
	c.refuses("replicas of a shard have different records", "see shard 1")
	replica.reload(people("q", 3, 0), "loaded", 2)
	c.counts(5)

	// Once it is known, a worker too many is waited for, however slow its link becomes.
	link := natstest.NewLink(t, c.broker, 1<<20)
	startWorker(c.Federation, link.URL, 2, writeFile(t, "extra.csv", people("r", 3, 0)))
	c.refuses("the number of shards", "a worker serves shard 2")
	link.Paused.Lock()
	time.AfterFunc(700*time.Millisecond, link.Paused.Unlock)
	c.refuses("the number of shards", "a worker serves shard 2")
}
