//go:build unix

package cli

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

// A pair is a running federation of the holders a and b, on the clear backend.
type pair struct {
	*fedtest.Federation
	t                *testing.T
	dataA, dataB     fedtest.Data
	a, b, aggregator *fedtest.Process
}

func newPair(t *testing.T, initFlags ...string) *pair {
	initFlags = append(initFlags, "--extent", fedtest.Extent, "--backend", "clear")
	return startPair(t, fedtest.New(t, []string{"a", "b"}, initFlags...))
}

func startPair(t *testing.T, f *fedtest.Federation) *pair {
	t.Parallel()
	p := &pair{Federation: f, t: t, dataA: fedtest.NewData(t, 1, 30), dataB: fedtest.NewData(t, 2, 40)}
	p.a, p.b, p.aggregator = p.Holder("a", p.dataA.Path), p.Holder("b", p.dataB.Path), p.Aggregator()
	return p
}

// manage runs a command on the folder.
func (p *pair) manage(args ...string) string {
	return fedtest.Start(p.t, append(args, "--dir", p.Dir)...).Succeeds()
}

// copyFolder returns the folder of a member that gets no later file.
func (p *pair) copyFolder() string {
	dir := p.t.TempDir()
	require.NoError(p.t, os.CopyFS(dir, os.DirFS(p.Dir)))
	for _, path := range federation.OwnFiles(dir) {
		require.NoError(p.t, os.Chmod(path, 0o600))
	}
	return dir
}

func stopAll(services ...*fedtest.Process) {
	for _, s := range services {
		s.Signal(os.Interrupt)
		s.Succeeds()
	}
}

// right checks that a query of square gives the plaintext answer.
func (p *pair) right(query *fedtest.Process) {
	p.t.Helper()
	require.Equal(p.t, square.Count(p.dataA, p.dataB), fedtest.Decode[result](query).Count)
}

func (p *pair) works() {
	p.t.Helper()
	p.right(p.Query(square.Flag()))
}

// midQuery returns a query that is halted in the middle of a's answer.
func (p *pair) midQuery() (query *fedtest.Process, release func()) {
	release = p.Relay("a").Hold(func() { query = p.Query(square.Flag()) })
	return query, release
}

func TestFederationEqualsCount(t *testing.T) {
	t.Parallel()
	for backend, holders := range map[string]int{"clear": 10, "bfv": 2} {
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			flags := []string{"--extent", fedtest.Extent, "--backend", backend}
			var names, paths []string
			var files []fedtest.Data
			for i := range holders {
				files = append(files, fedtest.NewData(t, uint64(i), 12))
				names, paths = append(names, fmt.Sprint("h", i)), append(paths, files[i].Path)
			}
			f := fedtest.New(t, names, flags...)
			aggregator := f.Aggregator()
			for i, name := range names {
				f.Holder(name, paths[i])
			}
			f.As(fedtest.User, "status").Succeeds()
			f.WireBytes()
			ask := func(s fedtest.Square) (result, int64) {
				r, wire := fedtest.Decode[result](f.Query(s.Flag())), f.WireBytes()
				t.Logf("%s: reported %d + %d bytes, %d on the wire", s.Flag(), r.Bytes, r.KeyBytes, wire)
				assert.Equal(t, s.Count(files...), r.Count)
				assert.InEpsilon(t, r.Bytes+r.KeyBytes, wire, 0.1)
				return r, wire
			}

			got, _ := ask(square)
			want := fedtest.Decode[result](fedtest.Start(t, append(append([]string{"count", "--json", square.Flag()}, flags...), paths...)...))
			assert.Equal(t, want, got)

			cell, cellWire := ask(fedtest.Square{Lo: 9, Hi: 9})
			all, allWire := ask(fedtest.Square{Lo: 0, Hi: 255})
			assert.Equal(t, cell.Bytes, all.Bytes)
			// The pings, window updates and record sizes of HTTP/2 and TLS follow timing.
			assert.InEpsilon(t, cellWire, allWire, 0.005)
			assert.Zero(t, cell.KeyBytes+all.KeyBytes)
			assert.Contains(t, aggregator.Metrics(), "\npprc_key_uploads_total 1\n")
		})
	}
}

func TestQueryOfACircleAndAWeek(t *testing.T) {
	t.Parallel()
	files := []string{"../../examples/pickups/taxis.csv", "../../examples/pickups/rides.geojson"}
	grid := []string{"--area", "-122.52,37.70,-122.35,37.84", "--step", "time=1d", "--backend", "clear"}
	region := []string{"--json", "--circle", "37.775,-122.419,1km", "--between", "time=2026-03-01..2026-03-07"}
	f := fedtest.New(t, []string{"both"}, append(grid, "--axis", "time=2026-01-01..2026-12-31")...)
	f.Aggregator()
	f.Holder("both", files...)
	got := fedtest.Decode[result](f.Query(region...))
	want := fedtest.Decode[result](fedtest.Start(t, append(append(append([]string{"count", "--verify"}, files...), grid...), region...)...))
	require.Positive(t, got.Count)
	assert.Equal(t, *want.Plaintext, got.Count)
	assert.Equal(t, want.AreaError, got.AreaError)
	assert.Equal(t, want.Between, got.Between)
}

func TestPartialAnswer(t *testing.T) {
	p := newPair(t, "--min-holders", "1")
	p.b.Signal(os.Kill)
	p.b.Wait()
	assert.Regexp(t, `(?m)^a .*\d  ready, loaded .*\nb .* not ready: `, p.As(fedtest.User, "status").Fails(1, "not ready: holder b\n"))
	p.Query(square.Flag()).Fails(exitTryLater, "holder b")
	r := fedtest.Decode[result](p.Query(square.Flag(), "--allow-partial"))
	assert.Equal(t, square.Count(p.dataA), r.Count)
	assert.Equal(t, []string{"b"}, r.Missing)
	assert.Regexp(t, `across 1 holder .*\nThe answer is partial. Missing: b.\n`, p.As(fedtest.User, "query", square.Flag(), "--allow-partial").Succeeds())

	waiting := p.As(fedtest.User, "status", "--wait", fedtest.Patience.String(), "--json")
	p.Holder("b", p.dataB.Path)
	state := fedtest.Decode[readiness](waiting)
	assert.True(t, state.Ready)
	b := state.Parties[2]
	assert.Equal(t, partyState{Name: "b", Role: federation.Holder, Address: p.Relay("b").Address(), Ready: true, Freshness: b.Freshness}, b)
}

const unlisted = "does not list the caller's key"

func TestMembersComeAndGo(t *testing.T) {
	t.Parallel()
	t.Run("version 1", func(t *testing.T) { startPair(t, oldFederation(t)).comeAndGo() })
	t.Run("version 3", func(t *testing.T) { newPair(t).comeAndGo() })
}

// comeAndGo restarts nothing until the set of holders changes.
func (p *pair) comeAndGo() {
	t := p.t
	p.manage("member", "add", "--name", "eve", "--role", "user", "--public-key", p.manage("keygen", "--name", "eve"))
	p.right(p.As("eve", "query --json", square.Flag()))

	// A removed user is refused, even if it keeps the old file.
	kept := p.copyFolder()
	require.FileExists(t, service.KeyFile(p.Dir, "eve", size.Size{Boxes: 1}))
	p.manage("member", "remove", "--name", "eve")
	require.NoFileExists(t, service.KeyFile(p.Dir, "eve", size.Size{Boxes: 1}))
	p.As("eve", "query", square.Flag(), "--dir", kept).Fails(1, unlisted)

	for _, name := range []string{fedtest.User, "a", fedtest.Aggregator} {
		next := p.manage("keygen", "--name", name, "--next")
		p.works()
		kept := p.copyFolder()
		p.manage("member", "rotate", "--name", name, "--public-key", next)
		p.works()
		assert.Regexp(t, unlisted+"|its key is not the one", p.As(name, "status", "--dir", kept).Fails(1))
		assert.Equal(t, next, p.manage("keygen", "--name", name, "--finish"))
	}
	p.works()

	// The aggregator calls the address that is listed now.
	putFile(t, p.Dir, strings.Replace(fileIn(t, p.Dir), p.Relay("b").Address(), p.Relay("idle").Address(), 1))
	p.Query(square.Flag()).Fails(exitTryLater, "holder b")

	// A new holder changes the terms, for everybody. The key of one that has gone is refused at once.
	kept = p.copyFolder()
	p.manage("member", "remove", "--name", "b")
	assert.Contains(t, p.As("b", "status", "--dir", kept).Fails(1), unlisted)
	p.manage("member", "add", "--name", "c", "--role", "holder", "--address", p.Relay("c").Address(),
		"--public-key", p.manage("keygen", "--name", "c"))
	p.Query(square.Flag()).Fails(1, "needs a restart", "the federation files differ", "holders.c")
	stopAll(p.a, p.b, p.aggregator)
	p.dataB = fedtest.NewData(t, 3, 90)
	p.Holder("a", p.dataA.Path)
	p.Holder("c", p.dataB.Path)
	p.Aggregator()
	p.works()
}

func TestHolderGoesByItsOwnList(t *testing.T) {
	p := newPair(t)
	own := p.copyFolder()
	stopAll(p.a)
	p.a = p.Holder("a", p.dataA.Path, "--dir", own)
	query, release := p.midQuery()
	fedtest.Start(t, "member", "remove", "--name", fedtest.User, "--dir", own).Succeeds()
	release()
	assert.Empty(t, query.Fails(1, "holder a", "has left its federation file"))
	p.Query(square.Flag()).Fails(1, "holder a", "lists no user analyst")
}

func TestBrokenFileKeepsTheOldList(t *testing.T) {
	p := newPair(t)
	const fault = "cannot follow the federation file"
	kept := p.copyFolder()
	putFile(t, p.Dir, "version = 2\n[[member")
	p.right(p.Query(square.Flag(), "--dir", kept))
	assert.Equal(t, 3, strings.Count(p.As(fedtest.User, "status", "--dir", kept).Succeeds(), "cannot follow"))
	for _, s := range []*fedtest.Process{p.a, p.aggregator} {
		assert.Contains(t, s.Logged(fault, 1).Cause, "federation.toml")
		assert.Contains(t, s.Metrics(), "\npprc_federation_file_fault 1\n")
		assert.Equal(t, 1, strings.Count(s.Stderr(), fault))
	}
	putFile(t, p.Dir, fileIn(t, kept))
	assert.Contains(t, p.a.Metrics(), "\npprc_federation_file_fault 0\n")
	p.works()
}
