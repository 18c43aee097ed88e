package pprc_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/cmd/cli"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/protocol"
)

// TestMain lets this test binary also run as the command, for the services of a federation.
func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"pprc": func() { cli.Main(pprc.Plugins{}) }, "example-dial": ExampleDial})
}

// A trial is a running federation of the holders a and b, with the zones of strips.
type trial struct {
	*fedtest.Federation
	// a are the records of holder a, and all those of both.
	a, all  []pprc.Record
	holderB *fedtest.Process
}

// startTrial starts a federation on the clear backend, with further flags of init.
func startTrial(t *testing.T, flags ...string) trial {
	dir := t.TempDir()
	write := func(name, text string) string {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
		return filepath.Join(dir, name)
	}
	f := fedtest.New(t, []string{"a", "b"}, append(flags, "--backend", "clear", "--area", "9.99,49.99,10.21,50.21",
		"--zones", write("zones.geojson", stripsText()), "--axis", "time=2026-01-01..2026-12-31", "--step", "time=1d")...)
	serve := func(name string, records []pprc.Record) *fedtest.Process {
		text := "id,lat,lon,time\n"
		for _, r := range records {
			text += fmt.Sprintf("%s,%.2f,%.2f,%s\n", r.ID, r.Lat, r.Lon, r.Time.Format("2006-01-02"))
		}
		return f.Holder(name, write(name+".csv", text))
	}
	all := visits(1, 90)
	serve("a", all[:55])
	f.Aggregator()
	return trial{Federation: f, a: all[:55], all: all, holderB: serve("b", all[35:])}
}

func (f trial) dial(t *testing.T, o pprc.DialOptions) *pprc.Client {
	o.InsecureBackend = true
	client, err := pprc.Dial(f.Dir, &o)
	require.NoError(t, err)
	return client
}

// stopBBefore returns a Progress function that kills holder b before the query of that index is sent.
func (f trial) stopBBefore(query int) func(protocol.Progress) {
	return func(p protocol.Progress) {
		if p.Stage == protocol.Asking && p.Query == query && f.holderB.Running() {
			f.holderB.Signal(os.Kill)
			f.holderB.Wait()
		}
	}
}

var southernBox = pprc.BBox{West: 9.995, South: 49.995, East: 10.195, North: 50.125}

func inSouthernBox(r pprc.Record) bool { return r.Lat < southernBox.North }

func TestAClientCountsAsPlaintextDoes(t *testing.T) {
	t.Parallel()
	f := startTrial(t)
	client := f.dial(t, pprc.DialOptions{})
	require.ElementsMatch(t, stripNames, client.Zones().Names())

	r, err := client.Query(t.Context(), pprc.Query{
		Region: southernBox, Between: []pprc.Between{{Column: "time", Lo: "2026-03-03", Hi: "2026-03-15"}},
	})
	require.NoError(t, err)
	keep := func(r pprc.Record) bool { return inSouthernBox(r) && 3 <= r.Time.Day() && r.Time.Day() <= 15 }
	require.Equal(t, distinct(f.all, byID, keep), r.Count)
	require.True(t, r.Exact)
	require.Equal(t, 2, r.Holders)
	require.NotEmpty(t, r.Warnings, "the backend encrypts nothing")

	table, err := client.QueryEach(t.Context(), pprc.Query{}, pprc.EachZone)
	require.NoError(t, err)
	require.Len(t, table.Parts, len(stripNames))
	for _, part := range table.Parts {
		require.Equal(t, distinct(f.all, byID, func(r pprc.Record) bool { return stripOf(r) == part.Name }), part.Count, part.Name)
	}
}

// An interval whose ends are counts over different holders would hold nobody's true count.
func TestBoundsAreOverTheSameHolders(t *testing.T) {
	t.Parallel()
	f := startTrial(t, "--min-holders", "1")
	client := f.dial(t, pprc.DialOptions{AllowPartial: true, Progress: f.stopBBefore(1)})
	q := pprc.Query{Region: southernBox, Bounds: true}

	r, err := client.Query(t.Context(), q)
	require.ErrorContains(t, err, "different holders")
	require.ErrorIs(t, err, pprc.ErrTryLater)
	require.Nil(t, r)

	// Now both answers lack holder b.
	r, err = client.Query(t.Context(), q)
	require.NoError(t, err)
	require.Equal(t, distinct(f.a, byID, inSouthernBox), r.Count)
	require.Equal(t, []string{"b"}, r.Missing)
	require.Equal(t, 1, r.Holders)
}

func TestAClientKeepsTheRowsBeforeAFailure(t *testing.T) {
	t.Parallel()
	f := startTrial(t, "--min-holders", "1", "--max-pairs", "0")
	client := f.dial(t, pprc.DialOptions{Progress: f.stopBBefore(1)})

	table, err := client.QueryEach(t.Context(), pprc.Query{Region: pprc.In{"Mitte", "7"}}, pprc.EachZone)
	require.ErrorIs(t, err, pprc.ErrTryLater, "a partial answer was not asked for")
	require.Len(t, table.Parts, 1)
	require.Equal(t, distinct(f.all, byID, func(r pprc.Record) bool { return stripOf(r) == table.Parts[0].Name }), table.Parts[0].Count)
	require.ElementsMatch(t, []string{"Mitte", "7"}, append(table.Pending, table.Parts[0].Name))
}

func TestAClientSpendsNothingOnATableBeyondItsBudget(t *testing.T) {
	t.Parallel()
	client := startTrial(t, "--epsilon", "1", "--budget", "2").dial(t, pprc.DialOptions{})

	table, err := client.QueryEach(t.Context(), pprc.Query{}, pprc.EachZone)
	require.ErrorContains(t, err, "cannot pay for this table, which costs 4")
	require.Regexp(t, "about [0-9.]+ with `Spend` 1, or about [0-9.]+ with `Spend` 2", err.Error())
	require.NotErrorIs(t, err, pprc.ErrTryLater, "the budget never renews")
	require.Nil(t, table)

	table, err = client.QueryEach(t.Context(), pprc.Query{Region: pprc.In{"Mitte", "7"}}, pprc.EachZone)
	require.NoError(t, err)
	require.Len(t, table.Parts, 2)
}

// No service runs here: each of these is refused before the network is used.
func TestDialAndQueryNameWhatTheyRefuse(t *testing.T) {
	t.Parallel()
	f := fedtest.New(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", "clear", "--max-boxes", "2")
	_, err := pprc.Dial(f.Dir, nil)
	require.ErrorIs(t, err, pprc.ErrInsecure)
	_, err = pprc.Dial(t.TempDir(), nil)
	require.ErrorIs(t, err, os.ErrNotExist)
	_, err = pprc.Dial(f.Dir, &pprc.DialOptions{Name: "nobody", InsecureBackend: true})
	require.ErrorContains(t, err, "nobody")

	client, err := pprc.Dial(f.Dir, &pprc.DialOptions{InsecureBackend: true})
	require.NoError(t, err)
	require.Nil(t, client.Zones())
	for option, q := range map[string]pprc.Query{
		"Region": {Region: pprc.Range{}},
		"In":     {Region: pprc.In{"Mitte"}},
		"Boxes":  {Region: pprc.Range{{0, 9}, {0, 9}}, Boxes: 3},
	} {
		_, err := client.Query(t.Context(), q)
		var refusal *pprc.OptionError
		require.ErrorAs(t, err, &refusal, option)
		require.Equal(t, option, refusal.Option)
	}
}

// ExampleDial needs a running federation, so go test cannot check its output as it does the others'.
func TestExampleDialPrintsTheCount(t *testing.T) {
	data := fedtest.NewData(t, 1, 50)
	f := fedtest.New(t, []string{"a"}, "--extent", fedtest.Extent)
	f.Holder("a", data.Path)
	f.Aggregator()
	t.Chdir(filepath.Dir(f.Dir))
	want := fmt.Sprintf("%d ids (%[1]d to %[1]d)\n", fedtest.Square{Lo: 50, Hi: 199}.Count(data))
	require.Equal(t, want, fedtest.Program("example-dial").Start(t).Succeeds())
}

// A user who decrypted between queries would show each count by its pause, and would stop at a result
// that a holder had spoilt. Here the sketch is too small for one row, and for no other.
func TestRowsAreShuffledAndJudgedAfterTheLast(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	text := []byte("id,x,y,age\n")
	for id := range 3000 {
		text = fmt.Appendf(text, "p%d,1,1,0\n", id)
	}
	path := filepath.Join(dir, "a.csv")
	require.NoError(t, os.WriteFile(path, append(text, "q,1,1,5\n"...), 0o600))
	f := trial{Federation: fedtest.New(t, []string{"a"}, "--backend=clear", "--extent=4,4", "--axis=age=0..11", "--step=age=1",
		"--sketch=linear", "--counters=64")}
	holder := f.Holder("a", path)
	f.Aggregator()
	q := pprc.Query{Between: []pprc.Between{{Column: "age", Lo: "0", Hi: "11"}}}

	table, err := f.dial(t, pprc.DialOptions{}).QueryEach(t.Context(), q, "age=1")
	require.ErrorIs(t, err, protocol.ErrSketchFull)
	require.Equal(t, []string{"0"}, table.Pending)
	require.Len(t, table.Parts, 11)
	holder.Logged("request", 12)

	// Which row is asked first shows in a table that is cancelled after it.
	firsts := map[string]bool{}
	q.Between[0].Lo = "1"
	for try := 0; try < 20 && len(firsts) < 2; try++ {
		ctx, cancel := context.WithCancel(t.Context())
		table, err := f.dial(t, pprc.DialOptions{Progress: func(p protocol.Progress) {
			if p.Query == 1 {
				cancel()
			}
		}}).QueryEach(ctx, q, "age=1")
		cancel()
		require.ErrorIs(t, err, context.Canceled)
		require.Len(t, table.Parts, 1)
		firsts[table.Parts[0].Name] = true
	}
	require.Len(t, firsts, 2)
}

func TestBoundsOfATableShareItsPrice(t *testing.T) {
	t.Parallel()
	f := startTrial(t, "--epsilon", "100", "--budget", "700")
	client, q := f.dial(t, pprc.DialOptions{}), pprc.Query{Region: southernBox, Bounds: true, ExactUpTo: 1000}
	_, err := client.QueryEach(t.Context(), q, pprc.EachZone)
	require.ErrorContains(t, err, "cannot pay for 2 queries at 400 each")
	require.Regexp(t, "with `Spend` 200, or .* with `Spend` 600", err.Error())

	q.Spend = 600
	table, err := client.QueryEach(t.Context(), q, pprc.EachZone)
	require.NoError(t, err)
	require.Len(t, table.Parts, len(stripNames))
	for _, part := range table.Parts {
		require.Equal(t, distinct(f.all, byID, func(r pprc.Record) bool { return inSouthernBox(r) && stripOf(r) == part.Name }), part.Count)
	}
	require.Contains(t, f.As(fedtest.User, "budget").Succeeds(), "has 100 left")
}
