package records

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/table"
	"github.com/pprc-go/pprc/protocol"
)

func feature(members string) string {
	return `{"type":"Feature","geometry":{"type":"Point","coordinates":[1,2]},` + members + `}`
}

func collection(features ...string) string {
	return `{"type":"FeatureCollection","features":[` + strings.Join(features, ",") + `]}`
}

// A sample is a file, read on plain axes or else in degrees. Unless it has an
// error, it holds the one record 007 at 1, 2, 3, 4.
type sample struct {
	axes                 int
	columns, text, error string
}

var samples = []sample{
	{2, "", "id,x,y\n007,1,2\n", ""},
	{2, "", "Y,ID,x\r\n2e0,007,1.0\r\n", ""},
	{2, "", "note,cell_y,cell_x,id\n\"a,\nb\",2,1,007", ""},
	{2, "", "car_id,Column1,Column2\n007,1,2\n", ""},
	{2, "", "car,east,north\n007,1,2\n", ""},
	{2, "", "car,y,x\n007,2,1\n", ""},
	{2, "", "007,1,2\n", ""},
	{2, "", `{"id":"007 \u0000","x":1,"y":2}`, ""},
	{2, "x=b", "id,a,b\n007,2,1\n", ""},
	{1, "", "patient,age\n007,1\n", ""},
	{3, "", "id,t,x,y\n007,3,1,2\n", ""},
	{4, "", "007,1,2,3,4\n", ""},
	{2, "", "id,x\n", "no column y"},
	{2, "", `<?xml version="1.0"?><kml></kml>`, "this is KML"},
	{2, "", "id,x,speed\n", "no column y"},
	{2, "", "x,y,speed\n", "no id column"},
	{2, "", "id,a,b,c\n", `more than one column could be x: "a" (2), "b" (3), "c" (4)`},
	{2, "", "id,x,y,X\n", "more than one column could be x"},
	{2, "x=2,y=2", "id,a,b\n", "one column is taken for two"},
	{2, "", "a,NA,NA\nb,1,2\n", "header or a bad record|f:1: x is not"},
	{2, "", "a,1,oops\nb,1,2\n", "header or a bad record|f:1: y is not"},
	{2, "", "a,1,\nb,1,2\n", "header or a bad record|f:1: y is empty"},
	{2, "", "id,x,y\n\na,-1,2\n", "f:3: x is not a whole number"},
	{2, "", "id,x,y\na,1,4294967296", "f:2: y is not a whole number"},
	{2, "", "id,x,y\na,1.5,2.5", "count degrees with `BBox`"},
	{2, "", "id,x,y\n ,1,2\n", "f:2: the id is empty"},
	{2, "", "id,lat,lon\na,1,2\n", "holds latitudes and longitudes"},
	{2, "lat=2,lon=3", "id,a,b\na,1,2\n", "`Columns` names degrees"},

	{0, "", "ID,Latitude,LONG,trip_id,lat_error,plate\n007,2,1,x,9,9\n", ""},
	{0, "", "driverId,pickupLat,pickup lng,grid\n007,2,1,9\n", ""},
	{0, "", "id,x,y\n007,1,2\n", ""},
	{0, "", "id,x,y,lat,lon\n007,500000,4000000,2,1\n", ""},
	{0, "", "id,where\n007,POINT (1 2)\n", ""},
	{0, "point=to", "id,from,to\n007,POINT (5 6),POINT (1 2)\n", ""},
	{0, "id=IATA,lat=3", "iata,longitude,breite\n007,1,2\n", ""},
	{0, "id=iata,id=code", "code,lon,lat\n007,1,2\n", ""},
	{0, "lat=2,lon=3", "007,2,1\n", ""},
	{0, "", collection(feature(`"id":"007","properties":{"lat":8,"lon":9,"zone_id":5}`)), ""},
	{0, "lat=1,lon=2", collection(feature(`"properties":{"a":8,"b":9,"id":"007"}`)), ""},
	{0, "", collection(feature(`"id":"007","properties":{"id":"007"}`)), ""},
	{0, "id=id", collection(feature(`"id":0,"properties":{"id":"007"}`)), ""},
	{0, "", collection(feature(`"id":0,"properties":{"id":"007"}`)), "more than one column could be the id"},
	{0, "", collection(feature(`"id":0,"properties":{"car_id":"a"}`), feature(`"id":1,"properties":{"car_id":"a"}`)), "more than one column could be the id"},
	{0, "", `{"type":"FeatureCollection","crs":{"type":"name","properties":{"name":"EPSG:3857"}},"features":[` + feature(`"id":1`) + `]}`, "projected"},
	{0, "", "007,2,1\n", "no latitude and longitude columns"},
	{0, "", "car_id,Column1,Column2\n007,1,2\n", "count with `Range`"},
	{0, "", "id,lat,other\n", "no longitude column"},
	{0, "", "name,lat,lon\n", "`Distinct` location"},
	{0, "id=iata", "id,lat,lon\n", "no column iata"},
	{0, "", "car_id,trip_id,lat,lon\n", `"car_id" (1), "trip_id" (2)`},
	{0, "", "id,a_lat,a_lon,b_lat,b_lon\n", "more than one pair"},
	{0, "lat=a_lat", "id,a_lat,a_lon,lat,lon\n", "more than one column could be the longitude"},
	{0, "", "id,lat,lon\na,-122.4,37.7\n", "f:2: latitude and longitude look swapped"},
	{0, "", "id,lat,lon\na,4180000,551000\n", "look projected"},
	{0, "", "id,x,y\na,587,857\n", "look like grid cells"},
	{0, "", "id,lat,lon\na,37,237\nb,37,-122\n", "longitude is not from -180 to 180"},
	{0, "", `{"id":null,"lat":1,"lon":2}`, "the id is empty"},
	{0, "", `{"id":[1],"lat":1,"lon":2}`, "the id is not text"},
}

func (s sample) space(t *testing.T) grid.Space {
	if s.axes == 0 {
		return geographic(t, grid.World())
	}
	return plain(s.axes)
}

func TestColumns(t *testing.T) {
	for _, s := range samples {
		var o Options
		if s.columns != "" {
			require.NoError(t, o.Columns.Add(s.columns))
		}
		all, _, err := read(t, s.text, s.space(t), o)
		if s.error != "" {
			require.Error(t, err, s.text)
			require.Regexp(t, strings.NewReplacer("(", `\(`, ")", `\)`).Replace(s.error), err.Error(), s.text)
			continue
		}
		require.NoError(t, err, s.text)
		require.Len(t, all, 1, s.text)
		require.Equal(t, "007", all[0].ID, s.text)
		n := s.space(t).RowCoordinates()
		require.Equal(t, []float64{1, 2, 3, 4}[:n], all[0].Values[:n], s.text)
	}
}

func TestEmptyFiles(t *testing.T) {
	for _, text := range []string{"", "\n", "\uFEFF", "id,x,y", "[]", collection()} {
		for _, space := range []grid.Space{plain(2), geographic(t, grid.World())} {
			all, _, err := read(t, text, space, Options{})
			require.NoError(t, err, text)
			require.Empty(t, all)
		}
	}
}

func TestLocationsNeedNoID(t *testing.T) {
	for _, text := range []string{"1,2\n", "x,y\n1,2\n", "NA,1,2\n", "a_id,b_id,x,y\n,,1,2\n"} {
		all, _, err := read(t, text, plain(2), Options{Distinct: protocol.ByLocation})
		require.NoError(t, err, text)
		require.Equal(t, []Record{{Values: [defaults.MaxAxes]float64{1, 2}, Cell: [defaults.MaxColumns]uint32{1, 2}}}, all, text)
	}
}

func TestTitleIsReported(t *testing.T) {
	_, report, err := read(t, "Trips,,\nid,x,y\nb,1,2\n", plain(2), Options{})
	require.NoError(t, err)
	require.Contains(t, strings.Join(report.Notes, ""), "skipped as a title")
}

func TestStatedHeader(t *testing.T) {
	for header, skipped := range map[table.Header]int{table.WithHeader: 0, table.NoHeader: 1} {
		all, report, err := read(t, "a,NA,NA\nb,1,2\n", plain(2), Options{Table: table.Options{Header: header}, SkipInvalid: true})
		require.NoError(t, err)
		require.Len(t, all, 1)
		require.Len(t, report.Skipped, skipped)
	}
}

// FuzzRead checks that an error names its file, and that every record has an id
// and lies on the grid.
func FuzzRead(f *testing.F) {
	for _, s := range samples {
		f.Add(uint8(s.axes), s.columns, s.text)
	}
	f.Fuzz(func(t *testing.T, axes uint8, columns, text string) {
		o := Options{SkipInvalid: axes > 127}
		if columns != "" && o.Columns.Add(columns) != nil {
			return
		}
		space := sample{axes: int(axes % 5)}.space(t)
		all, report, err := read(t, text, space, o)
		require.Len(t, all, int(report.Records))
		for _, r := range all {
			require.False(t, isNull(r.ID))
			for axis, cells := range space.Extent() {
				require.Less(t, uint64(r.Cell[axis]), cells)
			}
		}
		_, inspected := Inspect(t.Context(), write(t, text)[0], o)
		for _, err := range []error{err, inspected} {
			if err != nil {
				var fault *Error
				require.ErrorAs(t, err, &fault)
				require.NotEmpty(t, fault.File)
			}
		}
	})
}
