package records

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/protocol"
)

func write(tb testing.TB, texts ...string) (paths []string) {
	for _, text := range texts {
		path := filepath.Join(tb.TempDir(), "f")
		require.NoError(tb, os.WriteFile(path, []byte(text), 0o600))
		paths = append(paths, path)
	}
	return paths
}

func plain(axes int) grid.Space { return grid.Space{Cells: Widest(axes)} }

func geographic(tb testing.TB, area grid.Area) grid.Space {
	geo, err := grid.NewGeo(area, grid.DefaultCell)
	require.NoError(tb, err)
	return grid.Space{Geo: geo}
}

func read(t *testing.T, text string, space grid.Space, o Options) (all []Record, report Report, err error) {
	report, err = Stream(t.Context(), write(t, text), space, o, func(r Record) error {
		all = append(all, r)
		return nil
	})
	return all, report, err
}

func TestLoadJoinsFiles(t *testing.T) {
	paths := write(t, "id,x,y,t\n42,1,2,5\n42,1,2,6\n Zoe\u0301\u200b,3,4,5\n", `{"id":4.2e1,"x":1,"y":2,"t":5}`+"\n"+`{"id":"Zoé","x":3,"y":4,"t":5}`, "")
	space := plain(2)
	space.Axes = []grid.Axis{{Column: "T", Kind: grid.Number, Low: "5", High: "9", Step: "1"}}
	d, report, err := Load(t.Context(), paths, space, Options{Distinct: protocol.ByRecord})
	require.NoError(t, err)
	require.EqualValues(t, 5, report.Records)
	require.Equal(t, 3, d.Len())
	require.Equal(t, []uint64{4, 5, 2}, d.Extent())

	space.Axes[0].High = "5"
	_, _, err = Load(t.Context(), paths, space, Options{})
	require.ErrorIs(t, err, ErrOutside)
}

func TestFit(t *testing.T) {
	f, err := Open(write(t, "id,y,x,fare\na,10,20,1.5\nNA,80,80,900\n", "id,y,x,fare\nb,11,22,3\n"), Options{SkipInvalid: true})
	require.NoError(t, err)
	space, err := f.Fit(t.Context(), grid.Spec{Degrees: true, Axes: []grid.Axis{{Column: "fare", Kind: grid.Number}}})
	require.NoError(t, err)
	require.Equal(t, grid.Area{West: 20, South: 10, East: 22, North: 11}, space.Geo.Area)
	require.Equal(t, []grid.Axis{{Column: "fare", Kind: grid.Number, Low: "1.5", High: "3", Step: "0.1", Exact: true}}, space.Axes)
	space, err = f.Fit(t.Context(), grid.Spec{Plain: 2})
	require.NoError(t, err)
	require.Equal(t, []uint64{23, 12}, space.Cells)
	_, err = f.Fit(t.Context(), grid.Spec{Plain: 4, Axes: make([]grid.Axis, 5)})
	require.ErrorContains(t, err, "9 axes")
	require.NoError(t, f.Close())
}

func TestSkipInvalid(t *testing.T) {
	space := geographic(t, grid.Area{West: 8, South: 47, East: 9, North: 48})
	all, report, err := read(t, "id,lat,lon\na,47.5,8.5\n\\N,47.5,8.5\nNA,47.5,8.5\nb,8.5,47.5\nc,1\nd,50,8.5\n", space, Options{SkipInvalid: true})
	require.NoError(t, err)
	require.Len(t, all, 1)
	require.EqualValues(t, 5, report.SkippedRows())
	for i, want := range []string{`^2: the id is null, first at .*f:3 `, `^1: .* outside .* swapped, .*f:5 `, `^1: wrong number of fields, .*f:6`, `^1: .* outside the area 8,47,9,48, first .*f:7 `} {
		require.Regexp(t, want, report.Skipped[i].String())
	}

	_, _, err = read(t, "id,lat,lon\na,-122,37\nb,-100,40\nc,-74,40\n", geographic(t, grid.World()), Options{SkipInvalid: true})
	require.ErrorContains(t, err, "in most rows latitude and longitude look swapped")
}

func TestRedact(t *testing.T) {
	const secret = "77123"
	space := geographic(t, grid.Area{West: 8, South: 47, East: 9, North: 48})
	space.Axes = []grid.Axis{{Column: "t", Kind: grid.Time, Low: "2026-01-01", High: "2026-12-31", Step: "1d"}}
	for _, text := range []string{
		"id,lat,lon,t\na,x77123,8,2026-01-01\n",
		"id,lat,lon,t\na,1.77123,8,2026-01-01\n",
		"id,lat,lon,t\na,477123,8,2026-01-01\n",
		"id,lat,lon,t\na,47,8,77123\n",
		"ann77123,bob,cy,t\n",
		`{"type":"FeatureCollection","features":[{"type":"Feature","id":1,"properties":{"t":0},"geometry":{"type":"77123"}}]}`,
	} {
		_, _, err := read(t, text, space, Options{})
		var fault *Error
		require.ErrorAs(t, err, &fault)
		fault.File = "f" // the folder's name has random digits
		require.ErrorContains(t, err, secret, text)
		require.NotContains(t, Redact(err).Error(), secret)
		require.ErrorContains(t, Redact(err), fault.Place()+": "+fault.Cause)
		report := Report{Skipped: []Skip{{1, *fault}}, Notes: []string{secret}}
		require.NotContains(t, fmt.Sprint(report.Redacted()), secret)
		require.Contains(t, fmt.Sprint(report.Skipped), secret)
	}
	for text, want := range map[string]string{"line 3: invalid JSON: near ann": "f:3: invalid JSON", `column "ann": damaged`: "f: cannot be read"} {
		require.EqualError(t, Redact(fileError("f", errors.New(text))), want)
	}
}

func TestTally(t *testing.T) {
	rows, _, err := read(t, "a,1,1,0\na,1,1,1\na,2,2,0\nb,2,2,0\nb,1,2,0\na,1,2,0\nc,3,1,0\nc,0,1,0\nc,1,3,0\n", plain(3), Options{})
	require.NoError(t, err)
	for distinct, want := range map[protocol.Distinct]int64{protocol.ByID: 3, protocol.ByRecord: 8, protocol.ByLocation: 6} {
		tally := NewTally(distinct, 2)
		for _, r := range rows {
			tally.Add(r)
		}
		require.Equal(t, want, tally.Count())
	}
}

func BenchmarkLoad(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	text.WriteString("id,x,y\n")
	for i := range 1_000_000 {
		fmt.Fprintf(&text, "driver-%d,%d,%d\n", i/3, rng.IntN(4096), rng.IntN(4096))
	}
	paths := write(b, text.String())
	b.SetBytes(int64(text.Len()))
	b.ReportAllocs()
	for b.Loop() {
		_, _, err := Load(b.Context(), paths, plain(2), Options{})
		require.NoError(b, err)
	}
}
