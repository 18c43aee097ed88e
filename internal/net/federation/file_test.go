package federation

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/zones"
	"github.com/pprc-go/pprc/internal/net/policy"
	"github.com/pprc-go/pprc/internal/settings"
)

var update = flag.Bool("update", false, "rewrite the golden files")

func golden(t *testing.T, name string, got []byte) []byte {
	path := filepath.Join("testdata", name)
	if *update {
		require.NoError(t, os.WriteFile(path, got, 0o644))
	}
	want, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, string(want), string(got))
	return want
}

func plainFile() *File {
	return &File{
		Version: 1,
		Grid:    grid.Space{Cells: []uint64{4096, 4096}},
		Policy:  Policy{MaxBoxes: DefaultMaxBoxes},
		Members: []Member{
			{"analyst", User, "", fixedIdentity(1).Public()},
			{"hub", Aggregator, "127.0.0.1:7400", fixedIdentity(2).Public()},
			{"a", Holder, "127.0.0.1:7401", fixedIdentity(3).Public()},
			{"b", Holder, "[::1]:7402", fixedIdentity(4).Public()},
		},
	}
}

func geoFile(t testing.TB) *File {
	geo, err := grid.NewGeo(grid.Area{West: -0.5, South: 51.25, East: 0.3, North: 51.7}, 20)
	require.NoError(t, err)
	f := plainFile()
	f.Grid = grid.Space{Geo: geo, Axes: []grid.Axis{{Column: "seen", Kind: grid.Time, Low: "2024-01-01", High: "2024-12-31", Step: "1d"}}}
	f.Settings, f.Policy.MinHolders = settings.Settings{Predicate: settings.Bloom, Sketch: settings.Linear, Boxes: new(4)}, 2
	return f
}

func policyFile(t testing.TB) *File {
	f := plainFile()
	f.Settings.Epsilon, f.Settings.Delta = new(0.5), new(1e-9)
	f.Policy.Budget, f.Policy.Renew, f.Policy.Rate = new(10.0), new(policy.Period), new(policy.Rate)
	require.NoError(t, f.Policy.Renew.UnmarshalText([]byte("month")))
	require.NoError(t, f.Policy.Rate.UnmarshalText([]byte("60/h")))
	return f
}

func marshal(t testing.TB, f *File) []byte {
	text, err := f.Marshal()
	require.NoError(t, err)
	return text
}

func TestGoldenFiles(t *testing.T) {
	for name, f := range map[string]*File{
		"plain-v1.toml": plainFile(), "geo-time-v1.toml": geoFile(t), "policy-v1.toml": policyFile(t),
		"columns-v3.toml": columnsFile(t), "raster-v2.toml": shapesFile(t, 2, settings.Settings{Raster: new(256), Pixel: new(2)}),
	} {
		parsed, err := Parse(golden(t, name, marshal(t, f)), settings.Plugins{})
		require.NoError(t, err)
		require.Equal(t, f, parsed)
	}
}

func TestZonesAreStoredWhole(t *testing.T) {
	all, err := zones.Read(strings.NewReader(`{"type":"Feature","properties":{"n":"L'''Île \\ \"x\""},
		"geometry":{"type":"Polygon","coordinates":[[[0,51.3],[0.1,51.3],[0.1,51.123456789012345],[0,51.3]]]}}`), "")
	require.NoError(t, err)
	f := shapesFile(t, 2, settings.Settings{})
	f.Grid.Zones = all
	parsed, err := Parse(golden(t, "zones-v2.toml", marshal(t, f)), settings.Plugins{})
	require.NoError(t, err)
	require.Equal(t, `L'''Île \ "x"`, parsed.Grid.Zones.Name(0))
	terms, err := parsed.Terms()
	require.NoError(t, err)
	require.Equal(t, all.Digest(), terms["zones.sha256"])

	f.Version, f.Settings = 1, settings.Settings{}
	_, err = f.Marshal()
	require.ErrorContains(t, err, "need version 2")
}

func TestOversizedFileIsNotRead(t *testing.T) {
	path := filepath.Join(t.TempDir(), "large")
	require.NoError(t, os.WriteFile(path, make([]byte, 11), 0o644))
	_, _, err := readSmall(path, 10)
	require.ErrorContains(t, err, "larger than 10 bytes")
}

func TestBadFiles(t *testing.T) {
	good := string(marshal(t, plainFile()))
	user, holder := fixedIdentity(1).Public().String(), fixedIdentity(3).Public().String()
	for _, c := range [][3]string{
		{"version = 1", "version = 4", "format version 4"},
		{`"digits"`, `"prefix"`, "need version 2"},
		{"[policy]", "raster = 128\n[policy]", "need version 2"},
		{"min-holders", "min-holder", "unknown key policy.min-holder"},
		{"min-holders = 0", "min-holders = -1", "negative"},
		{"max-boxes = 16", "max-boxes = 0", "max-boxes must be"},
		{"[policy]", "boxes = 17\n[policy]", "max-boxes is below"},
		{"[4096, 4096]", "[0]", "grid:"},
		{`"bfv"`, `"rot13"`, "settings:"},
		{`name = "a"`, `name = "../a"`, "is not a name"},
		{`name = "a"`, `name = "B"`, "same name"},
		{holder, user, "holder a has the same key as user analyst"},
		{holder, "ed25519:AAAA", "not a public key"},
		{`public-key = "` + holder + `"`, "", "no public key"},
		{":7401", ":7400", "same address"},
		{":7401", ":0", "HOST:PORT"},
		{`"holder"`, `"aggregator"`, "more than one aggregator"},
		{`"holder"`, `"user"`, "a user has no address"},
		{`"holder"`, `"owner"`, "unknown role"},
	} {
		dir := t.TempDir()
		require.NoError(t, os.WriteFile(Path(dir), []byte(strings.Replace(good, c[0], c[1], 1)), 0o644))
		_, err := Read(dir, settings.Plugins{})
		require.ErrorContains(t, err, c[2])
		require.ErrorContains(t, err, Path(dir))
	}
}

func TestBoxes(t *testing.T) {
	_, err := plainFile().Protocol(size.Size{Boxes: 17})
	require.ErrorContains(t, err, "allows 1 to 16")
	_, err = geoFile(t).Protocol(size.Size{Boxes: 1})
	require.ErrorContains(t, err, "every query of this federation has 4")
	require.Equal(t, []size.Size{{Boxes: 4}}, geoFile(t).Setup().Sizes())
}

func TestTermsNameTheDifference(t *testing.T) {
	terms := func(change func(*File)) Terms {
		f := geoFile(t)
		for i := range 100 {
			f.Members = append(f.Members, Member{Name: fmt.Sprint("clinic-", i), Role: Holder})
		}
		change(f)
		terms, err := f.Terms()
		require.NoError(t, err)
		return terms
	}
	ours := terms(func(*File) {})
	require.NoError(t, ours.Compare("x", terms(func(f *File) { f.Members[0].Name, f.Members[2].Address = "other", "" }), "y"))
	for want, change := range map[string]func(*File){
		`"grid.axes.1.step" is "1d" at x and "1h" at y`:         func(f *File) { f.Grid.Axes[0].Step = "1h" },
		`"grid.geo.area.west" is "-0.5" at x and "-0.6" at y`:   func(f *File) { f.Grid.Geo.Area.West = -0.6 },
		`"settings.boxes" is "4" at x and not set at y`:         func(f *File) { f.Settings.Boxes = nil },
		`"policy.min-holders" is "2" at x and "1" at y`:         func(f *File) { f.Policy.MinHolders = 1 },
		`"holders.clinic-99" is "listed" at x and not set at y`: func(f *File) { f.Members = f.Members[:len(f.Members)-1] },
	} {
		require.EqualError(t, ours.Compare("x", terms(change), "y"), "the federation files differ: "+want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(marshal(f, plainFile()))
	f.Add(marshal(f, geoFile(f)))
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Parse(data, settings.Plugins{})
		if err != nil {
			return
		}
		text := marshal(t, file)
		again, err := Parse(text, settings.Plugins{})
		require.NoError(t, err)
		require.Equal(t, text, marshal(t, again))
		_, err = file.Terms()
		require.NoError(t, err)
	})
}
