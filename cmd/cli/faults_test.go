//go:build unix

package cli

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

// A faultRun is a federation that things happen to. Holder a has two files, and holder b two
// workers on a cluster of three brokers. Each has the export of day 0 or of day 1. No two
// share an id, so a count shows which days it is of, and whether anything is missing.
type faultRun struct {
	*fedtest.Federation
	t      *testing.T
	random *rand.Rand
	client *pprc.Client
	nodes  []*server.Server
	url    string
	rejoin func(node int)

	running map[string]*fedtest.Process
	// paths has the files of each process, and parts those of b's split on each day.
	paths map[string][]string
	parts [2][]string
	// days has those that each holder may be serving, and stale says that a must say so.
	daysOfA, daysOfB []int
	stale            bool

	right, marked, errors int64
}

var (
	idsOfA  = [2][2]int{{8, 3}, {9, 3}}
	idsOfB  = [2]int{24, 28}
	workers = []string{"worker 0", "worker 1"}
	parties = append([]string{fedtest.Aggregator, "a", "b"}, workers...)
)

// TestFaults takes the number of faults from PPRC_FAULTS.
func TestFaults(t *testing.T) {
	faults, _ := strconv.Atoi(os.Getenv("PPRC_FAULTS"))
	if faults == 0 {
		t.Skip("slow: set PPRC_FAULTS")
	}
	o := newOrdeal(t)
	kinds := []struct {
		name   string
		weight int
		happen func()
	}{
		{"kills", 17, o.kill}, {"pauses", 15, o.pause}, {"reloads", 10, o.reload}, {"bad reloads", 10, o.badReload},
		{"wrong parts", 9, o.wrongPart}, {"lost nodes", 1, o.loseNode},
		{"full disks", 8, o.fillDisk}, {"clock jumps", 9, o.jumpClock}, {"ledgers read", 4, o.readLedgers},
		{"frozen loads", 4, o.freezeLoad}, {"interrupted users", 6, o.interrupt}, {"fast clocks", 3, o.fastClock},
		{"reloads in bounds", 4, o.reloadInBounds()},
	}
	tally := map[string]int{}
	for fault := 0; fault < faults && !t.Failed(); fault++ {
		draw, i := o.random.IntN(100), 0
		for ; draw >= kinds[i].weight; i++ {
			draw -= kinds[i].weight
		}
		tally[kinds[i].name]++
		kinds[i].happen()
		fedtest.Await(t, fmt.Sprint("an answer after fault ", fault, ", of the ", kinds[i].name), o.ask)
	}
	var charges []int64
	for _, name := range parties[:3] {
		charges = append(charges, o.stop(name))
	}
	t.Logf("%v: %d right answers, %d of them marked stale, and %d errors; charges at the aggregator, a and b: %d",
		tally, o.right, o.marked, o.errors, charges)
}

func newOrdeal(t *testing.T) *faultRun {
	o := &faultRun{t: t, random: rand.New(rand.NewPCG(17, 0)), running: map[string]*fedtest.Process{}}
	// At this epsilon the noise is 0 but for a chance of 10⁻⁴³.
	o.Federation = fedtest.New(t, []string{"a", "b"}, "--extent=4,4", "--backend=clear", "--exact-up-to=1000",
		"--epsilon=100", "--budget=1e9", "--renew=3000d")
	o.nodes, o.url, o.rejoin = natstest.ClusterWithRestart(t, 3)
	for day, ids := range idsOfB {
		o.parts[day] = splitFile(t, writeFile(t, "b.csv", people("b", ids, 0)), 2)
	}
	o.paths = map[string][]string{"a": {writeFile(t, "1.csv", ""), writeFile(t, "2.csv", "")}}
	o.daysOfA, o.daysOfB = []int{0}, []int{0}
	o.export(0)
	for shard, name := range workers {
		o.paths[name] = []string{writeFile(t, "part.csv", "")}
		o.hand(name, o.parts[0][shard])
	}
	for _, name := range parties {
		o.start(name)
	}
	var err error
	o.client, err = pprc.Dial(o.Dir, &pprc.DialOptions{InsecureBackend: true})
	require.NoError(t, err)
	fedtest.Await(t, "the first answer", o.ask)
	return o
}

func (o *faultRun) write(path, text string) {
	require.NoError(o.t, os.WriteFile(path, []byte(text), 0o600))
}

func (o *faultRun) export(day int) {
	for i, path := range o.paths["a"] {
		o.write(path, people(fmt.Sprint("a", i, "-"), idsOfA[day][i], 0))
	}
}

func (o *faultRun) hand(worker, part string) {
	text, err := os.ReadFile(part)
	require.NoError(o.t, err)
	o.write(o.paths[worker][0], string(text))
}

func (o *faultRun) start(name string) {
	switch name {
	case fedtest.Aggregator:
		o.running[name] = o.Aggregator()
	case "a":
		o.running[name] = o.Holder(name, append([]string{"--stale-after=500ms"}, o.paths[name]...)...)
	case "b":
		o.running[name] = o.Listen(federation.Holder, name, "--nats", o.url, "--shards", "2")
	default:
		o.running[name] = o.worker(slices.Index(workers, name), o.paths[name][0])
	}
}

// worker returns once it serves, or has refused its file.
func (o *faultRun) worker(shard int, path string) *fedtest.Process {
	p := o.As("b", "serve worker --log-format json", "--nats", o.url, "--shard", strconv.Itoa(shard), path)
	fedtest.Await(o.t, "a worker", func() bool { return !p.Running() || strings.Contains(p.Stderr(), `"serving"`) })
	return p
}

// stop kills a process. If it has a ledger, that must have a charge for every answer so far.
func (o *faultRun) stop(name string) (charges int64) {
	if p := o.running[name]; p.Running() {
		p.Signal(syscall.SIGKILL)
		p.Wait()
	}
	path := federation.HolderLedgerPath(o.Dir, name)
	if slices.Contains(workers, name) {
		return 0
	} else if name == fedtest.Aggregator {
		path = federation.LedgerPath(o.Dir)
	}
	answers := o.right
	ledger, err := policy.OpenLedger(path, policy.Budget{})
	require.NoError(o.t, err)
	b, err := ledger.Balance(fedtest.User, time.Now())
	require.NoError(o.t, errors.Join(err, ledger.Close()))
	require.GreaterOrEqual(o.t, b.Charges, answers, name)
	return b.Charges
}

func (o *faultRun) query() (*pprc.Result, error) {
	ctx, cancel := context.WithTimeout(o.t.Context(), 2*time.Second)
	defer cancel()
	return o.client.Query(ctx, pprc.Query{Region: pprc.Range{{0, 3}, {0, 3}}})
}

// ask reports whether there was an answer, which must be right.
func (o *faultRun) ask() bool { return o.judge(o.query()) }

func (o *faultRun) judge(r *pprc.Result, err error) bool {
	if err != nil {
		o.errors++
		return false
	}
	var right []int64
	for _, a := range o.daysOfA {
		for _, b := range o.daysOfB {
			right = append(right, int64(idsOfA[a][0]+idsOfA[a][1]+idsOfB[b]))
		}
	}
	assert.Contains(o.t, right, r.Count)
	assert.True(o.t, !o.stale || slices.Contains(r.Stale, "a"), "a stale count is not marked")
	o.right, o.marked = o.right+1, o.marked+int64(min(len(r.Stale), 1))
	return true
}

// midQuery has something happen at some moment of a query.
func (o *faultRun) midQuery(happen func()) {
	var r *pprc.Result
	ended := make(chan error)
	go func() {
		var err error
		r, err = o.query()
		ended <- err
	}()
	time.Sleep(time.Duration(o.random.IntN(80)) * time.Millisecond)
	happen()
	err := <-ended
	o.judge(r, err)
}

// hangUp waits for the end of the reload.
func (o *faultRun) hangUp(name string) {
	p := o.running[name]
	ends := func() int { return strings.Count(p.Stderr(), `"loaded"`) + strings.Count(p.Stderr(), `"reload failed`) }
	before := ends()
	p.Signal(syscall.SIGHUP)
	fedtest.Await(o.t, "a reload", func() bool { return ends() > before })
}

func (o *faultRun) anyOf(names []string) string { return names[o.random.IntN(len(names))] }

func (o *faultRun) kill() {
	name := o.anyOf(parties)
	o.midQuery(func() {
		o.stop(name)
		o.start(name)
	})
}

func (o *faultRun) pause() {
	p := o.running[o.anyOf(parties)]
	o.midQuery(func() {
		p.Signal(syscall.SIGSTOP)
		time.Sleep(time.Duration(o.random.ExpFloat64() * float64(150*time.Millisecond)))
		p.Signal(syscall.SIGCONT)
	})
}

// reload moves a holder on to the other day. Its workers get there one after the other.
func (o *faultRun) reload() {
	days := []*[]int{&o.daysOfA, &o.daysOfB}[o.random.IntN(2)]
	next := 1 - (*days)[0]
	*days = []int{0, 1}
	if days == &o.daysOfA {
		o.export(next)
		o.midQuery(func() { o.hangUp("a") })
	}
	for shard := 0; days == &o.daysOfB && shard < len(workers); shard++ {
		o.hand(workers[shard], o.parts[next][shard])
		o.midQuery(func() { o.hangUp(workers[shard]) })
		o.ask()
	}
	*days = []int{next}
}

func (o *faultRun) badReload() {
	o.export(1 - o.daysOfA[0])
	switch one, two := o.paths["a"][0], o.paths["a"][1]; o.random.IntN(4) {
	case 0:
		o.write(two, "")
	case 1:
		o.write(one, people("a0-", 1, 0))
	case 2:
		o.write(one, people("a0-", 9, 1))
	default:
		require.NoError(o.t, os.Remove(two))
	}
	o.midQuery(func() { o.hangUp("a") })
	o.stale = true
	o.ask()
	o.export(o.daysOfA[0])
	o.hangUp("a")
	o.stale = false
}

// wrongPart gives a worker another's part, another day's or half of its own: by a reload, by a
// restart, or in a replica.
func (o *faultRun) wrongPart() {
	shard, day := o.random.IntN(2), o.daysOfB[0]
	name, own := workers[shard], o.parts[day][shard]
	text, err := os.ReadFile(own)
	require.NoError(o.t, err)
	lines := strings.SplitAfter(string(text), "\n")
	cut := writeFile(o.t, "cut.csv", strings.Join(lines[:len(lines)*3/4], ""))
	wrong := o.anyOf([]string{o.parts[day][1-shard], o.parts[1-day][shard], cut})
	switch o.random.IntN(3) {
	case 0:
		o.hand(name, wrong)
		o.hangUp(name)
		o.ask()
		o.hand(name, own)
		o.hangUp(name)
	case 1:
		o.stop(name)
		o.running[name] = o.worker(shard, wrong)
		o.ask()
		o.stop(name)
		o.start(name)
	default:
		o.running["worker 2"] = o.worker(shard, wrong)
		o.ask()
		if p := o.running["worker 2"]; p.Running() {
			p.Signal(syscall.SIGKILL)
			p.Wait()
		}
	}
}

// loseNode waits for an answer without one of the brokers, and then brings it back.
func (o *faultRun) loseNode() {
	i := o.random.IntN(len(o.nodes))
	o.midQuery(o.nodes[i].Shutdown)
	fedtest.Await(o.t, "an answer without a node", o.ask)
	o.rejoin(i)
}

// fillDisk lets a service write nothing from some moment of a query on. Only that query may be charged in vain.
func (o *faultRun) fillDisk() {
	p, before := o.running[o.anyOf(parties[:3])], everyCharge(o.t, o.Dir)
	o.midQuery(func() { limitFiles(o.t, p, 0) })
	for range 3 {
		assert.False(o.t, o.ask(), "an answer that is not on record")
	}
	limitFiles(o.t, p, math.MaxUint64)
	fedtest.Await(o.t, "an answer once the disk has room", o.ask)
	for i, after := range everyCharge(o.t, o.Dir) {
		assert.LessOrEqual(o.t, after, before[i]+2, "charges at %s", parties[i])
	}
}

// jumpClock has a service charge once while its clock is far ahead. The charge must count in the present period.
func (o *faultRun) jumpClock() {
	name := o.anyOf(parties[:3])
	o.stop(name)
	before := shownBalance(o.t, o.Dir, name)
	chargeAt(o.t, o.Dir, name, time.Now().AddDate(30+o.random.IntN(200), 0, 0))
	o.start(name)
	after := shownBalance(o.t, o.Dir, name)
	assert.Equal(o.t, before.Renews, after.Renews, name)
	assert.Equal(o.t, before.Spent+before.Epsilon, after.Spent, name)
}

// readLedgers reads the ledgers while they are written. Each must have a charge for every answer so far.
func (o *faultRun) readLedgers() {
	o.midQuery(func() { assert.GreaterOrEqual(o.t, slices.Min(everyCharge(o.t, o.Dir)), o.right) })
}
