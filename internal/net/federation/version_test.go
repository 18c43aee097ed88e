package federation

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/settings"
)

// columnsFile is of version 3, with every kind of axis and no area.
func columnsFile(t testing.TB) *File {
	f := plainFile()
	f.Version, f.Grid = 3, grid.Space{Axes: []grid.Axis{
		{Column: "time", Kind: grid.Time, Low: "2020-01-01", High: "2020-12-31", Step: "1mo"},
		{Column: "time.hour", Kind: grid.Hour},
		{Column: "type", Kind: grid.List, Values: []string{"bike", "vélo, cargo"}},
		{Column: "age", Kind: grid.Number, Low: "0", High: "120", Step: "1"},
	}}
	f.Policy.MaxPairs = defaults.MaxPairs
	require.NoError(t, f.SetTimeZone("America/New_York"))
	return f
}

func TestOlderVersionsRefuseWhatCameWithVersion3(t *testing.T) {
	all := columnsFile(t).Grid
	for want, space := range map[string]grid.Space{
		"a time zone":    {Cells: []uint64{9}, TimeZone: all.TimeZone},
		"no extent":      {Axes: all.Axes[3:]},
		"over 4 axes":    {Cells: []uint64{9, 9, 9, 9}, Axes: all.Axes[3:]},
		"listed values":  {Cells: []uint64{9}, Axes: all.Axes[2:3]},
		"part of a time": {Cells: []uint64{9}, Axes: all.Axes[1:2]},
		"step of months": {Cells: []uint64{9}, Axes: all.Axes[:1]},
	} {
		for _, version := range []int{1, 2} {
			f := plainFile()
			f.Version, f.Grid = version, space
			_, err := f.Marshal()
			require.ErrorContains(t, err, want)
			require.ErrorContains(t, err, "needs version 3")
		}
	}
}

func TestBadFilesOfVersion3(t *testing.T) {
	good := string(marshal(t, columnsFile(t)))
	for _, c := range [][3]string{
		{`distinct = "id"`, `distinct = "record"`, "distinct by their id"},
		{"[policy]", "boxes = 1\n[policy]", "has no area"},
		{"max-pairs = 1500000", "max-pairs = 1500001", "max-pairs must be from 0"},
		{"max-pairs = 1500000", "max-pairs = -1", "max-pairs must be from 0"},
		{`"bike"`, `"Other"`, "every list has anyway"},
		{"2020-12-31", "2026-01-01", "for the years 2015 to 2025, and the axes need 2020 to 2026"},
		{"2020-01-01", "2014-12-31", "the axes need 2014 to 2020"},
		{"2020-12-31", "2201-01-01", "ends by the year 2200"},
		{`"time.hour"`, `"born.hour"`, "the axes need 1900 to 2100"},
	} {
		_, err := Parse([]byte(strings.Replace(good, c[0], c[1], 1)), settings.Plugins{})
		require.ErrorContains(t, err, c[2])
	}
}

func TestListsAndOffsetsAreTerms(t *testing.T) {
	terms := func(values ...string) Terms {
		f := columnsFile(t)
		f.Grid.Axes[2].Values = values
		terms, err := f.Terms()
		require.NoError(t, err)
		return terms
	}
	require.NotEqual(t, terms("a b", "c"), terms("a", "b c"))
	var many []string
	for i := range 1000 {
		many = append(many, fmt.Sprint("code", i))
	}
	long := terms(many...)
	require.Regexp(t, `^1000 items with the SHA-256 \w{64}$`, long["grid.axes.3.values"])
	require.Regexp(t, `^23 items with the SHA-256 \w{64}$`, long["grid.timezone.offsets"])
	many[500] = "another"
	require.ErrorContains(t, long.Compare("x", terms(many...), "y"), "grid.axes.3.values")
}

func TestUpgradeAddsOffsets(t *testing.T) {
	good := string(marshal(t, columnsFile(t)))
	for lastYear, text := range map[int]string{
		2035: strings.Replace(good, "2020-12-31", "2030-12-31", 1),
		2025: regexp.MustCompile(`(?m)^offsets = .*$`).ReplaceAllString(good, ""),
	} {
		dir := t.TempDir()
		require.NoError(t, os.WriteFile(Path(dir), []byte(text), 0o644))
		_, err := Read(dir, settings.Plugins{})
		require.ErrorContains(t, err, "pprc upgrade")
		u, err := Upgrade(t.Context(), dir, settings.Plugins{})
		require.NoError(t, err)
		require.True(t, u.NewOffsets)
		f, err := Read(dir, settings.Plugins{})
		require.NoError(t, err)
		require.Equal(t, lastYear, f.Grid.TimeZone.LastYear)
		require.Len(t, f.Grid.TimeZone.Offsets, 1+2*(lastYear-2014))
		require.Empty(t, f.OffsetsWarning())
	}
	f, err := Parse([]byte(strings.Replace(good, "2020-03-08", "2020-03-15", 1)), settings.Plugins{})
	require.NoError(t, err)
	require.Contains(t, f.OffsetsWarning(), "other offsets for America/New_York")
}

func TestUpgradeRefusesWhatCouldNotRun(t *testing.T) {
	f, dir := plainFile(), t.TempDir()
	f.Version, f.Grid.Axes = 2, []grid.Axis{{Column: "n", Kind: grid.Number, Low: "1", High: "4294967296", Step: "1"}}
	before := marshal(t, f)
	require.NoError(t, os.WriteFile(Path(dir), before, 0o644))
	_, err := Upgrade(t.Context(), dir, settings.Plugins{})
	require.ErrorContains(t, err, "is left as it was")
	after, err := os.ReadFile(Path(dir))
	require.NoError(t, err)
	require.Equal(t, before, after)
}
