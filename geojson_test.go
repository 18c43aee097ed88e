package pprc_test

import (
	"bytes"
	"encoding/json"
	"io"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/planar"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
)

func TestALayerCountsTheRecordsInsideItsShapes(t *testing.T) {
	records := visits(8, 150)
	for i := range records {
		// A key with the name of a number stays text, and no record lies on an edge.
		records[i].Categories = map[string]string{"count": []string{"1", `=a"b`}[i%2]}
		records[i].Lat, records[i].Lon = records[i].Lat+0.00013, records[i].Lon+0.00013
	}
	holders, o := []pprc.Holder{pprc.Records(records)}, &pprc.Options{Grid: pprc.Grid{Zones: strips(t)}, Settings: inClear}
	for _, each := range []pprc.Each{"count,zone", "cell=5km,count"} {
		table, err := pprc.CountEach(t.Context(), holders, pprc.Query{}, each, o)
		require.NoError(t, err)
		var text bytes.Buffer
		require.NoError(t, table.WriteGeoJSON(&text))
		var layer struct {
			Features []struct {
				Properties struct {
					Count, Low, High int64
					Exact            bool
					Key              string `json:"count_key"`
				}
				Geometry struct{ Coordinates orb.MultiPolygon }
			}
		}
		require.NoError(t, json.Unmarshal(text.Bytes(), &layer))
		require.Len(t, layer.Features, len(table.Parts))
		var sum int64
		for _, f := range layer.Features {
			want := distinct(records, byID, func(r pprc.Record) bool {
				return r.Categories["count"] == f.Properties.Key &&
					planar.MultiPolygonContains(f.Geometry.Coordinates, orb.Point{r.Lon, r.Lat})
			})
			require.Equal(t, want, f.Properties.Count, each)
			sum += want
		}
		require.Greater(t, sum, int64(50))
	}
	table, err := pprc.CountEach(t.Context(), holders, pprc.Query{}, "count", &pprc.Options{Settings: inClear})
	require.NoError(t, err)
	require.ErrorContains(t, table.WriteGeoJSON(io.Discard), "only a table by zone, feature or cell")
}
