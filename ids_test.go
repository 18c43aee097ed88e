package pprc_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
)

// countTexts counts everywhere, over a holder for each text. It returns the warnings as one text.
func countTexts(t *testing.T, columns, ids string, texts ...string) (*pprc.Result, string, error) {
	var paths []string
	for i, text := range texts {
		paths = append(paths, filepath.Join(t.TempDir(), fmt.Sprint("h", i, ".csv")))
		require.NoError(t, os.WriteFile(paths[i], []byte(text), 0o600))
	}
	r, err := pprc.Count(t.Context(), pprc.Files(paths...), pprc.Query{Region: everywhere}, &pprc.Options{
		Grid: pprc.Grid{Cell: 5000}, Format: pprc.Format{Columns: columns}, Settings: pprc.Settings{Backend: "clear", IDs: ids},
	})
	if err != nil {
		return nil, "", err
	}
	return r, strings.Join(r.Warnings[1:], "\n"), nil
}

func withIDs(ids ...string) string {
	return "id,lat,lon\n" + strings.Join(ids, ",50,10\n") + ",50,10\n"
}

// rowsOf returns a header with two more columns, and 40 rows.
func rowsOf(header string, row func(i int) string) string {
	text := header + ",lat,lon\n"
	for i := range 40 {
		text += row(i) + ",50,10\n"
	}
	return text
}

func TestIDsAreComparedByTheirKind(t *testing.T) {
	const uuid = "123e4567-e89b-12d3-a456-426614174000"
	for kind, c := range map[string]struct {
		same        []string
		other, junk string
	}{
		"integer":  {[]string{"7", "00007", "+7", "7.0"}, "-7", "7.5"},
		"uuid":     {[]string{uuid, strings.ToUpper(uuid), "{" + uuid + "}", strings.ReplaceAll(uuid, "-", "")}, "f" + uuid[1:], uuid[1:]},
		"caseless": {[]string{"Straße", "straße", "STRASSE"}, "strase", "NULL"},
	} {
		holders := []string{withIDs(c.other)}
		for _, id := range c.same {
			holders = append(holders, withIDs(id))
		}
		r, warnings, err := countTexts(t, "", kind, holders...)
		require.NoError(t, err)
		require.EqualValues(t, 2, r.Count, kind)
		require.Empty(t, warnings)

		r, warnings, err = countTexts(t, "", "text", holders...)
		require.NoError(t, err)
		require.EqualValues(t, len(holders), r.Count)
		require.Contains(t, warnings, "to count them once, use `IDs` "+kind)

		_, _, err = countTexts(t, "", kind, withIDs(c.junk))
		require.ErrorAs(t, err, new(*pprc.DataError), kind)
	}
}

func TestDoubtsAboutWhatIsCounted(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	long := func(write func(uint64) string) string {
		return rowsOf("id", func(int) string { return write(1<<60 + random.Uint64N(1<<60)) })
	}
	buses := rowsOf("id,route_id,bus", func(i int) string { return fmt.Sprintf("%d,r%d,b%d", 900-3*i, i%2, i%8) })
	for _, c := range []struct {
		warning, columns string
		texts            []string
	}{
		{`"bus" has 8. To count that, add ` + "`Columns` id=bus", "", []string{buses}},
		{"", "id=id", []string{buses}},
		{"", "", []string{rowsOf("id,route_id", func(i int) string { return fmt.Sprint(i/2, ",", i%2) })}},
		{"", "", []string{rowsOf("id,plate", func(i int) string { return fmt.Sprint(i, ",p", i) })}},
		{"id=vin", "", []string{rowsOf("agency_id,vin", func(i int) string { return fmt.Sprint(i%2, ",", i%9) })}},
		{"look rounded", "", []string{withIDs("4.1E+15")}},
		{"look rounded", "", []string{long(func(n uint64) string { return strconv.FormatFloat(float64(n), 'f', -1, 64) })}},
		{"look rounded", "", []string{long(func(n uint64) string { return fmt.Sprint(n / 1e4 * 1e4) })}},
		{"", "", []string{long(func(n uint64) string { return fmt.Sprint(n) }), withIDs("0E8", "00501", "10501", "1000000000000000")}},
		{"may give a hemisphere", "", []string{"id,lat,lon,GPSLatitudeRef,lon_dir\na,50,10,S,W\n"}},
		{"like 7.0", "", []string{withIDs("12.0")}},
		{`names column "bus" for id, but it is not used`, "id=route_id,id=bus", []string{buses}},
		{"", "id=bus,id=1", []string{buses, withIDs("a")}},
		{"h1.csv: its records meet", "", []string{withIDs("a"), "id,lat,lon\nb,10.2,50.3\n", withIDs("c")}},
		{"", "", []string{withIDs("a"), "id,lat,lon\nb,12,-50\n"}},
	} {
		_, warnings, err := countTexts(t, c.columns, "", c.texts...)
		require.NoError(t, err)
		require.Contains(t, warnings, c.warning)
		require.Equal(t, c.warning == "", warnings == "", warnings)
	}
}

func TestColumnsAreJoined(t *testing.T) {
	const trips = "p,v,p+q,lat1,lon1,lat2,lon2\n1,23,x,50,10,0,0\n12,3,x,0,0,50,10\n12,3,y,50,10,50,10\n9,9,z,50,0,0,10\n"
	r, _, err := countTexts(t, "id=p+v,lat=lat1+lat2,lon=lon1+lon2", "", trips)
	require.NoError(t, err)
	require.EqualValues(t, 2, r.Count)
	require.Contains(t, r.String(), `The id is column "p" with column "v".`)
	text, err := json.Marshal(r)
	require.NoError(t, err)
	require.Regexp(t, `"id_columns":\[\{"file":"[^"]*h0.csv","column":"p\+v"\}\]`, string(text))

	r, _, err = countTexts(t, "id=p+q,lat=lat2,lon=lon2", "", trips)
	require.NoError(t, err)
	require.EqualValues(t, 2, r.Count, "a name may have a plus")

	_, _, err = countTexts(t, "id=p,lat=lat1+lat2,lon=lon1", "", trips)
	require.ErrorContains(t, err, "joins more columns for one coordinate")
}
