package split

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/input/table"
)

func TestPartsHaveTheRecordsOfTheFile(t *testing.T) {
	geo, err := grid.NewGeo(grid.Area{West: -179, South: -80, East: 179, North: 80}, 1000)
	require.NoError(t, err)
	world, cells := grid.Space{Geo: geo}, grid.Space{Cells: []uint64{9, 9}}
	timed := grid.Space{Geo: geo, Axes: []grid.Axis{{Column: "t", Kind: grid.Time, Low: "2026-01-01", High: "2026-01-02", Step: "1ms"}}}
	check := func(path string, space grid.Space, o records.Options) {
		read := func(paths ...string) (all []records.Record) {
			_, err := records.Stream(t.Context(), paths, space, o, func(r records.Record) error {
				all = append(all, r)
				return nil
			})
			require.NoError(t, err, path)
			return all
		}
		parts, _, err := File(t.Context(), path, o, 2, t.TempDir())
		require.NoError(t, err, path)
		require.ElementsMatch(t, read(path), read(parts[0].Path, parts[1].Path), path)
		require.Len(t, read(parts[0].Path), int(parts[0].Records))
	}
	const feature = `{"type":"Feature","id":"k","properties":{"lat":1,"lon":2,"l":[1]},"geometry":{"type":"Point","coordinates":[8.123456789012345,47.1]}}`
	for name, c := range map[string]struct {
		text, encoding string
		space          grid.Space
	}{
		"headerless": {"007,1,2\n7,3,4\n7.0,5,6\n", "", cells},
		"quoted":     {"id,x,y\n\"a,\"\"b\",1,2\n\"c\nd\",3,4\n", "", cells},
		"declared":   {"sep=:\nid:x:y\na:1:2\nb:3:4\n", "", cells},
		"spaces":     {"id x y\na 1 2\nb 3 4\n", "", cells},
		"commas":     {"id;lat;lon;sum\n1,5;47,25;8,5;1.234\nb;47,125;8,250;7\n", "", world},
		"legacy":     {"id,x,y\n\xe9,1,2\n\xe8,3,4\n", "", cells},
		"cyrillic":   {"id,x,y\n\xe9,1,2\n\xe8,3,4\n", "windows-1251", cells},
		"times":      {`[{"id":12345678901234567890,"lat":1e-7,"lon":2,"t":"2026-01-01T10:00:00.123+02:00"},{"id":"01","lat":3,"lon":4,"t":"2026-01-02"}]`, "", timed},
		"geometry":   {`{"type":"FeatureCollection","features":[` + feature + "," + feature + "]}", "", world},
	} {
		path := filepath.Join(t.TempDir(), name)
		require.NoError(t, os.WriteFile(path, []byte(c.text), 0o600))
		check(path, c.space, records.Options{Table: table.Options{Encoding: c.encoding}})
	}
	formats, err := filepath.Glob("../../../cmd/cli/testdata/holders/places.*")
	require.NoError(t, err)
	require.NotEmpty(t, formats)
	for _, path := range formats {
		check(path, world, records.Options{})
	}
}
