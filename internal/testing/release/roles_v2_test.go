//go:build unix

package release

import (
	"fmt"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/natstest"
)

// Each federation has zones, a time axis, a budget and a holder of each program. Every pair of
// a user and an aggregator takes its turn, and together they spend the budget exactly.
func TestReleasedBinaryInEveryRoleWithZones(t *testing.T) {
	needVersion2(t)
	oldFirst, newFirst := [2]fedtest.Program{released, current}, [2]fedtest.Program{current, released}
	for name, c := range map[string]struct {
		init      []string
		holders   [2]fedtest.Program
		distinct  identity
		questions []question
	}{
		"default":      {nil, oldFirst, byID, []question{inZones, inCircle}},
		"tables":       {[]string{"--backend=clear"}, newFirst, byID, []question{inBox, eachZone, eachWeek}},
		"ids":          {[]string{"--backend=clear", "--ids=caseless"}, oldFirst, byID, []question{inZones}},
		"fixed raster": {[]string{"--backend=clear", "--raster=128", "--pixel=2"}, newFirst, byID, []question{inCircle}},
		"records":      {[]string{"--backend=clear", "--distinct=record"}, newFirst, byRecord, []question{inZones, inBox}},
		"locations":    {[]string{"--backend=clear", "--distinct=location"}, oldFirst, byLocation, []question{inZones, inBox}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			budget := 0
			for _, q := range c.questions {
				budget += 4 * price * len(q.rows)
			}
			a, b := newVisits(t, 1), newVisits(t, 2)
			f := initWithZones(t, []string{"a", "b"}, append(c.init, "--budget", strconv.Itoa(budget))...)
			f.Programs = map[string]fedtest.Program{"a": c.holders[0], "b": c.holders[1]}
			holders := []*fedtest.Process{f.Holder("a", a.path), f.Holder("b", b.path)}
			for _, aggregator := range oldFirst {
				f.Programs[fedtest.Aggregator] = aggregator
				service := f.Aggregator()
				for _, user := range oldFirst {
					f.Programs[fedtest.User] = user
					for _, q := range c.questions {
						q.check(t, f, c.distinct, a, b)
					}
				}
				stop(service)
			}
			stop(holders...)
			for _, owner := range []string{fedtest.Aggregator, "a", "b"} {
				require.EqualValues(t, budget, spent(t, current, f, owner), owner)
			}
		})
	}
}

// A holder of each program has a worker of each, on the labelled parts of the release.
func TestReleasedWorkersWithZones(t *testing.T) {
	needVersion2(t)
	t.Parallel()
	url, files := natstest.Start(t, nil).ClientURL(), map[string]visits{"a": newVisits(t, 1), "b": newVisits(t, 2)}
	f := initWithZones(t, []string{"a", "b"}, "--backend", "clear", "--budget", "1000")
	for name, holder := range map[string]fedtest.Program{"a": released, "b": current} {
		parts := splitInTwo(t, files[name].path)
		f.Programs = map[string]fedtest.Program{name: holder}
		f.Listen(federation.Holder, name, "--nats", url, "--shards", "2")
		for shard, worker := range []fedtest.Program{released, current} {
			f.Programs[name] = worker
			startWorker(f, name, url, shard, parts[shard]).Logged("serving", 1)
		}
	}
	f.Aggregator()
	f.As(fedtest.User, "status", "--wait", fedtest.Patience.String()).Succeeds()
	for _, q := range []question{inZones, inBox, inCircle} {
		q.check(t, f, byID, files["a"], files["b"])
	}
}

// splitInTwo has the release split a file, and returns the paths of the parts.
func splitInTwo(t *testing.T, path string) (parts [2]string) {
	dir := t.TempDir()
	released.Start(t, "split", path, "--shards", "2", "--out", dir).Succeeds()
	for shard := range parts {
		parts[shard] = filepath.Join(dir, fmt.Sprintf("part-%d.csv", shard))
	}
	return parts
}

func startWorker(f *fedtest.Federation, holder, url string, shard int, part string) *fedtest.Process {
	return f.As(holder, "serve worker --log-format json", "--nats", url, "--shard", strconv.Itoa(shard), part)
}
