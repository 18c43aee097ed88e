package cli

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

var shardRecords = flag.Int("shard-records", 2_000_000, "the number of records in BenchmarkShards")

// cpuSeconds returns the user and system time that some processes have had.
func cpuSeconds(b *testing.B, pids []int) (seconds float64) {
	const ticks, utime = 100, 11 // USER_HZ, and the field's place after the name
	for _, pid := range pids {
		stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		require.NoError(b, err)
		for _, field := range strings.Fields(string(stat)[strings.LastIndex(string(stat), ")")+1:])[utime : utime+2] {
			n, err := strconv.ParseFloat(field, 64)
			require.NoError(b, err)
			seconds += n / ticks
		}
	}
	return seconds
}

// A rig is a federation of one holder, and the seconds that its queries took: in
// all under "wall", and of processor time under the names of pids.
type rig struct {
	*fedtest.Federation
	pids    map[string][]int
	seconds map[string]float64
}

// newRig gives one core to each process with records. Zero shards means no broker.
func newRig(b *testing.B, path string, shards int) *rig {
	r := &rig{fedtest.New(b, []string{"a"}, "--extent", "4096,4096"), map[string][]int{}, map[string]float64{}}
	r.Aggregator()
	oneCore := func(start func() *fedtest.Process) {
		before := os.Getenv("GOMAXPROCS")
		b.Setenv("GOMAXPROCS", "1")
		r.pids["records"] = append(r.pids["records"], start().PID())
		b.Setenv("GOMAXPROCS", before)
	}
	if shards == 0 {
		oneCore(func() *fedtest.Process { return r.Holder("a", path) })
	} else {
		url, broker := natstest.Process(b)
		r.pids["broker"] = []int{broker}
		r.pids["coordinator"] = []int{r.Listen(federation.Holder, "a", "--nats", url, "--shards", strconv.Itoa(shards)).PID()}
		for shard, part := range splitFile(b, path, shards) {
			oneCore(func() *fedtest.Process { return startWorker(r.Federation, url, shard, part) })
		}
	}
	awaitReady(r.Federation)
	return r
}

func (r *rig) query(b *testing.B, s fedtest.Square, truth int64) {
	for name, pids := range r.pids {
		r.seconds[name] -= cpuSeconds(b, pids)
	}
	start := time.Now()
	got := fedtest.Decode[result](r.Query(s.Flag()))
	r.seconds["wall"] += time.Since(start).Seconds()
	for name, pids := range r.pids {
		r.seconds[name] += cpuSeconds(b, pids)
	}
	require.InDelta(b, truth, got.Count, 1+float64(truth)/100)
}

// BenchmarkShards times whole queries on bfv against a holder with no broker, one
// worker and two workers. The three take turns, so that drift affects them alike.
// A first query, which carries the keys, is not timed.
func BenchmarkShards(b *testing.B) {
	s, random := fedtest.Square{Lo: 1000, Hi: 1199}, rand.New(rand.NewPCG(1, 2))
	path, text := filepath.Join(b.TempDir(), "records.csv"), []byte("id,x,y\n")
	var truth int64
	for id := range *shardRecords {
		x, y := random.IntN(4096), random.IntN(4096)
		text = fmt.Appendf(text, "%d,%d,%d\n", id, x, y)
		if s.Lo <= min(x, y) && max(x, y) <= s.Hi {
			truth++
		}
	}
	require.NoError(b, os.WriteFile(path, text, 0o600))
	rigs := []*rig{newRig(b, path, 0), newRig(b, path, 1), newRig(b, path, 2)}
	for _, r := range rigs {
		r.query(b, s, truth)
		clear(r.seconds)
	}
	for round := 0; b.Loop(); round++ {
		for i := range rigs {
			rigs[(round+i)%len(rigs)].query(b, s, truth)
		}
	}
	for i, label := range []string{"direct", "1worker", "2workers"} {
		for name, seconds := range rigs[i].seconds {
			if name != "wall" {
				name += "-cpu"
			}
			b.ReportMetric(seconds/float64(b.N), label+"-"+name+"-s")
		}
	}
	direct, one, two := rigs[0].seconds, rigs[1].seconds, rigs[2].seconds
	b.ReportMetric(one["wall"]/two["wall"], "speedup")
	b.ReportMetric(100*(one["wall"]/direct["wall"]-1), "overhead-wall-%")
	b.ReportMetric(100*(one["broker"]+one["coordinator"])/one["records"], "overhead-cpu-%")
	b.ReportMetric(0, "ns/op")
}
