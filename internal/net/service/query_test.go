package service

import (
	"context"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http/httptest"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/protocol"
)

func TestAnswerAndBytesAreThoseOfOneProcess(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a", "b", "c")
		box := protocol.Box{{Lo: 2, Hi: 13}, {Lo: 1, Hi: 11}}
		backend, config, err := file.Plugins.Config(n.user.party.File.Settings, file.Grid.Extent())
		require.NoError(t, err)
		f := protocol.Input{Backend: backend, Config: config, Boxes: []protocol.Box{box}, Guarded: file.Rounds().Guarded}
		for _, name := range n.holders {
			f.Holders = append(f.Holders, n.nodes[name].data.Load().Records)
		}
		want, err := protocol.Run(t.Context(), f)
		require.NoError(t, err)
		traffic := Traffic{want.Bytes, want.KeyBytes}
		got := n.count(n.user, box)
		require.Len(t, got.Loads, 3)
		require.Equal(t, Result{Estimate: want.Estimate, Holders: 3, Loads: got.Loads, Rounds: want.Rounds, Traffic: traffic}, got)
		require.EqualValues(t, 12, n.count(n.user, everywhere).Count, "18 records have 12 ids")

		two, err := NewClient(t.Context(), n.user.party, size.Size{Boxes: 2}, "")
		require.NoError(t, err)
		r, err := two.Query(t.Context(), protocol.Selection{Boxes: []protocol.Box{{{Hi: 9}, {Hi: 15}}, {{Lo: 5, Hi: 15}, {Hi: 15}}}}, false)
		require.NoError(t, err)
		require.EqualValues(t, 12, r.Count)
	})
}

func TestBytesOnTheWire(t *testing.T) {
	for backend, file := range map[string]federation.File{"clear": testFile(), "bfv": guardedFile()} {
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			file.Settings.Backend, file.Settings.ExactUpTo = backend, nil
			n := newNetwork(t, file, "a")
			measure := func(box protocol.Box) (r Result, wire int64) {
				r = n.count(n.user, box)
				for _, p := range []*port{n.nodes["hub"].port, n.nodes["a"].port} {
					until(t, func() bool { return p.open.Load() == 0 })
					wire += p.bytes.Swap(0)
				}
				t.Logf("%d bytes on the wire, %+v reported", wire, r.Traffic)
				require.InEpsilon(t, r.Bytes+r.KeyBytes, wire, 0.1)
				return r, wire
			}
			first, _ := measure(everywhere)
			small, smallWire := measure(protocol.Box{{Lo: 3, Hi: 3}, {Lo: 7, Hi: 7}})
			require.Equal(t, Traffic{Bytes: first.Bytes}, small.Traffic)
			large, largeWire := measure(everywhere)
			require.Equal(t, small.Traffic, large.Traffic)
			// HTTP/2's pings and window updates vary with timing.
			require.InEpsilon(t, smallWire, largeWire, 0.01)
		})
	}
}

func TestKeysTravelOnce(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a", "b")
		links := func(c *Client) int64 { return n.count(c, everywhere).KeyBytes / int64(c.protocol.Sizes().Keys) }
		require.EqualValues(t, 3, links(n.user))
		require.Zero(t, links(n.user))
		n.start("a", Options{})
		require.EqualValues(t, 1, links(n.user), "after a holder's restart")
		n.start("hub", Options{KeyCache: 1})
		require.EqualValues(t, 1, links(n.user), "after the aggregator's restart")
		require.EqualValues(t, 3, links(n.client("u2", "")))
		require.EqualValues(t, 1, links(n.user), "after eviction")

		path := KeyFile(t.TempDir(), "u3", size.Size{Boxes: 1})
		require.EqualValues(t, 3, links(n.client("u3", path)))
		require.Zero(t, links(n.client("u3", path)), "from the key file")
	})
}

func TestSetDuringAQuery(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		n := newNetwork(t, file, "a")
		a := n.nodes["a"]
		sets := []*protocol.Dataset{dataset(t, a.records), dataset(t, a.records[:2])}
		for i := range 6 {
			a.Set(question.Data{Records: sets[i%2]}, false)
			a.next(func(ctx context.Context, job *Job) ([]byte, error) {
				go a.Set(question.Data{Records: sets[1-i%2]}, false)
				return a.Memory.Answer(ctx, job)
			})
			r, err := n.user.Query(t.Context(), protocol.Selection{Boxes: []protocol.Box{everywhere}}, false)
			require.NoError(t, err)
			require.Contains(t, []int64{6, 2}, r.Count)
			until(t, func() bool { return a.data.Load().Records == sets[1-i%2] })
		}
		a.records = a.records[:3]
		a.Set(question.Data{Records: dataset(t, a.records)}, false)
		n.works()
	})
}

func TestLogsAndMetricsKeepSecrets(t *testing.T) {
	inBothVersions(t, func(t *testing.T, file federation.File) {
		file.Grid.Cells = []uint64{1 << 24, 1 << 24}
		n := newNetwork(t, file, "a")
		a, requests := n.nodes["a"], make(chan []byte, 1)
		a.next(func(ctx context.Context, job *Job) ([]byte, error) {
			requests <- job.Message
			return a.Memory.Answer(ctx, job)
		})
		n.count(n.user, protocol.Box{{Hi: 12345677}, {Hi: 7654321}})
		a.next(func(context.Context, *Job) ([]byte, error) { return nil, errors.New("disk-trouble") })
		require.NotContains(t, refused(t, n.ask(t.Context()), codes.FailedPrecondition, "holder a: it failed").message, "disk-trouble")

		logs := n.log.String()
		require.Len(t, regexp.MustCompile("disk-trouble").FindAllString(logs, -1), 1, "only in the holder's own log")
		// With these fields alone there is no place for a count.
		for _, field := range regexp.MustCompile(`(\w+)=`).FindAllStringSubmatch(logs, -1) {
			require.Contains(t, []string{"time", "level", "msg", "role", "name", "address", "user", "took", "code", "cause", "holder"}, field[1])
		}
		page := httptest.NewRecorder()
		n.nodes["hub"].server.Metrics().ServeHTTP(page, httptest.NewRequest("GET", "/metrics", nil))
		lines := regexp.MustCompile(`(?m)^pprc_.*$`).FindAllString(page.Body.String(), -1)
		require.Equal(t, []string{
			`pprc_federation_file_fault 0`,
			`pprc_holder_failures_total{holder="a"} 1`,
			`pprc_key_uploads_total 1`,
			`pprc_queries_in_progress 0`,
			`pprc_queries_total{code="FailedPrecondition"} 1`,
			`pprc_queries_total{code="OK"} 1`,
			`pprc_restart_needed 0`,
		}, slices.DeleteFunc(lines, regexp.MustCompile(`^pprc_query_seconds|_total{.*} 0$`).MatchString))

		// The salt follows the 14 bytes of a message's header.
		salt := await(t, requests)[14:][:12]
		for _, secret := range []string{"12345677", "7654321", "patient", hex.EncodeToString(salt), base64.StdEncoding.EncodeToString(salt), fmt.Sprintf("%d", salt)[:20]} {
			require.NotContains(t, logs, secret)
		}
	})
}
