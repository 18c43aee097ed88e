package records

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// rowsUnder returns a file of 60 rows, with two more columns for the place.
func rowsUnder(header string, row func(i int) string) string {
	text := header + ",x,y\n"
	for i := range 60 {
		text += row(i) + ",1,2\n"
	}
	return text
}

// cycling returns a file in whose columns so many different numbers take turns.
func cycling(header string, distinct ...int) string {
	return rowsUnder(header, func(i int) string {
		var cells []string
		for _, n := range distinct {
			cells = append(cells, strconv.Itoa(1+i%n))
		}
		return strings.Join(cells, ",")
	})
}

func hashOf(i int) []byte {
	sum := sha256.Sum256([]byte{byte(i)})
	return sum[:]
}

// assertDoubt checks that the files together draw a doubt with that text, or none if it is empty.
func assertDoubt(t *testing.T, want string, o Options, texts ...string) string {
	t.Helper()
	var paths []string
	for _, text := range texts {
		paths = append(paths, write(t, text)...)
	}
	report, err := Stream(t.Context(), paths, plain(2), o, func(Record) error { return nil })
	require.NoError(t, err)
	doubts := strings.Join(report.Doubts(), "\n")
	assert.Contains(t, doubts, want, "%.80q", texts)
	assert.Equal(t, want == "", doubts == "", "%.80q: %s", texts, doubts)
	return doubts
}

func TestDistinctValuesInBoundedMemory(t *testing.T) {
	for _, n := range []int{0, 1, exactDistinct, exactDistinct + 1, 5 * exactDistinct} {
		var c distinctCounter
		for i := range 2 * n {
			c.add(strconv.Itoa(i / 2))
		}
		count := c.count()
		assert.LessOrEqual(t, len(c.hashes), exactDistinct)
		require.Equal(t, n > exactDistinct, count.Estimated)
		if count.Estimated {
			assert.InEpsilon(t, n, count.Distinct, 0.03)
		} else {
			assert.EqualValues(t, n, count.Distinct)
		}
	}
}

func TestEvidenceAgainstTheID(t *testing.T) {
	for text, want := range map[string]string{
		rowsUnder("id,user_id", func(i int) string { return fmt.Sprintf("%x,%d", hashOf(i), i%4) }): `60 distinct values in 60 rows, ` +
			`but another column may be the one to count: "user_id" has 4. To count that, add ` + "`Columns` id=user_id;",
		rowsUnder("id,Nutzer", func(i int) string { return fmt.Sprintf("%d,N-%d", i, i%4) }):        "id=Nutzer;",
		rowsUnder("id,who", func(i int) string { return fmt.Sprintf("%d,%x", i, hashOf(i%4)) }):     "id=who;",
		cycling("username,venue_id", 12, 2):                                                         "id=username;",
		cycling("driver,kiosk_id", 12, 30):                                                          "id=driver;",
		cycling("id,trip_id,driverid", 60, 20, 5):                                                   `"driverid" has 5, "trip_id" has 20`,
		cycling("id,user_id", 60, 57):                                                               "id=user_id;",
		cycling(`id,"user, id"`, 60, 5):                                                             "id=2;",
		cycling("event-id,individual-taxon-name,tag-identifier,individual-identifier", 60, 2, 9, 7): `count: "individual-identifier" has 7, "tag-identifier" has 9.`,
		cycling("place_id,note", 3, 3):                                                              "may name a group",

		cycling("id,user_id", 60, 60):                                                "",
		cycling("id,device_id", 10, 20):                                              "",
		cycling("id,category_id,passenger_count,vehicle_type", 60, 3, 4, 2):          "",
		rowsUnder("id,datum", func(i int) string { return fmt.Sprint(i, ",WGS84") }): "",
		cycling("stop_id,zone", 60, 3):                                               "",
		cycling("user_id,trip_uuid,venue_uuid,device", 5, 60, 9, 8):                  "",
		rowsUnder("id,plate,town", func(i int) string { return fmt.Sprint(i, ",", strings.Repeat("p", i%2*i), ",Bern") }): "",
	} {
		assertDoubt(t, want, Options{}, text)
	}
}

func TestEvidenceIsReportedOfADetectedID(t *testing.T) {
	text := cycling("user_id,venue_name,route,car", 7, 3, 2, 9)
	_, report, err := read(t, text, plain(2), Options{})
	require.NoError(t, err)
	assert.Equal(t, `The id is column "user_id". It has 7 distinct values in 60 rows (other possible ids: "car" has 9).`,
		DescribeIDs(report.IDColumns))

	var named Options
	require.NoError(t, named.Columns.Add("id=car"))
	_, report, err = read(t, text, plain(2), named)
	require.NoError(t, err)
	assert.Equal(t, `The id is column "car".`, DescribeIDs(report.IDColumns))
}

func TestHintsOfferTheLikeliestIDFirst(t *testing.T) {
	for header, want := range map[string]string{
		"venue_id,trip_id,rider": "The likeliest is id=rider, then id=trip_id, then id=venue_id",
		"imei,note,rider":        "The likeliest is id=rider, then id=imei",
	} {
		_, _, err := read(t, cycling(header, 2, 3, 4), plain(2), Options{})
		require.ErrorContains(t, err, want)
		assert.NotContains(t, Redact(err).Error(), "rider")
	}
}

func TestFilesMatchedByDifferentColumns(t *testing.T) {
	assertDoubt(t, "To match by that, add `Columns` id=user_id", Options{}, cycling("user_id", 60), cycling("id,user_id", 60, 60))
	assertDoubt(t, `both files have "rider"`, Options{}, cycling("id,rider", 60, 60), cycling("card_id,rider", 60, 60))
	assertDoubt(t, `both files have "trip_id"`, Options{}, cycling("id,trip_id", 60, 60), cycling("trip_id", 60))
	assertDoubt(t, "", Options{}, cycling("user_id", 60), cycling("id", 60), cycling("UserID", 60))
	assertDoubt(t, "", Options{}, cycling("id,user_id", 60, 60), cycling("ID,user_id", 60, 60))
}

func TestPlaceholders(t *testing.T) {
	among := func(id string, rows int) string {
		return rowsUnder("id", func(i int) string {
			if i < rows {
				return id
			}
			return fmt.Sprint("p", i)
		})
	}
	for _, id := range []string{
		"00000000-0000-0000-0000-000000000000", "FF:FF:FF:FF:FF:FF", "#REF!", "#DIV/0!", "Unknown", "-1",
		fmt.Sprintf("%x", sha256.Sum256(nil)),
	} {
		doubt := assertDoubt(t, " in 2 rows", Options{}, among(id, 2))
		_, afterPath, _ := strings.Cut(doubt, ": ")
		assert.NotContains(t, afterPath, id)
	}
	for _, id := range []string{"0", "9999"} {
		assertDoubt(t, "placeholders", Options{}, among(id, 20))
		assertDoubt(t, "", Options{}, among(id, 2))
	}
	assertDoubt(t, "", Options{}, among("0", 60))
	assertDoubt(t, "", Options{}, among("#12", 20))
}

func TestDressedIDs(t *testing.T) {
	for want, ids := range map[string][]string{
		"as a spreadsheet adds them": {`="12345"`, `"12345"`, "'12345", "12,345", "1.234.567", "123\u00A0456", "1’234", "1,23,456", "12,345.00"},
		"":                           {"192.168.100.200", "O'Neil", "Doe, Jo", "1,2", "a.b", "AB 123"},
	} {
		for _, id := range ids {
			assertDoubt(t, want, Options{}, `id,x,y`+"\n"+`"`+strings.ReplaceAll(id, `"`, `""`)+`",1,2`+"\n")
		}
	}
}

func parquetWithID[ID float32 | float64 | int64 | []byte](t *testing.T, id ID) string {
	var b bytes.Buffer
	require.NoError(t, parquet.Write(&b, []struct {
		ID   ID
		X, Y int
	}{{id, 1, 1}, {id, 1, 1}}))
	return b.String()
}

func TestOneLargeFloatIsEnoughToDoubt(t *testing.T) {
	for _, text := range []string{
		parquetWithID(t, float64(1<<53)), parquetWithID(t, float32(-1<<24)),
		`{"id":9.007199254740992e15,"x":1,"y":2}`, "id,x,y\n9007199254740992.0,1,2\n",
		workbookOf(t, `<row><c><v>id</v></c><c><v>x</v></c><c><v>y</v></c></row>`+
			`<row><c><v>9007199254740992</v></c><c><v>1</v></c><c><v>2</v></c></row>`),
	} {
		assertDoubt(t, "look rounded", Options{}, text)
	}
	for _, text := range []string{
		parquetWithID(t, float64(1<<53-1)), parquetWithID(t, int64(1<<53+1)), `{"id":9007199254740993,"x":1,"y":2}`,
	} {
		assertDoubt(t, "", Options{}, text)
	}
}

func TestByteaMatchesTheSameBytesInParquet(t *testing.T) {
	firstID := func(text string, o Options) string {
		all, _, err := read(t, text, plain(2), o)
		require.NoError(t, err)
		return all[0].ID
	}
	for _, id := range [][]byte{hashOf(1), []byte("Zoé")} {
		export := fmt.Sprintf("id,x,y\n\\x%x,1,2\n", id)
		assert.Equal(t, firstID(parquetWithID(t, id), Options{}), firstID(export, Options{}))
		assertDoubt(t, "", Options{}, export)

		assert.Equal(t, fmt.Sprintf(`\x%x`, id), firstID(export, Options{LiteralBytea: true}))
		assertDoubt(t, "pprc upgrade", Options{LiteralBytea: true}, export)
	}
}

// BenchmarkDoubts reads one file with and without the search for doubts.
func BenchmarkDoubts(b *testing.B) {
	text := []byte("id,x,y\n")
	for i := range 1_000_000 {
		text = fmt.Appendf(text, "u%d,1,2\n", i*7919%290_000)
	}
	path := filepath.Join(b.TempDir(), "f")
	require.NoError(b, os.WriteFile(path, text, 0o600))
	f, err := Open([]string{path}, Options{})
	require.NoError(b, err)
	p, err := newPlacer(plain(2), Options{})
	require.NoError(b, err)
	for _, doubts := range []bool{false, true} {
		b.Run(fmt.Sprint(doubts), func(b *testing.B) {
			want := f.schema(plain(2))
			want.doubts = doubts
			for b.Loop() {
				_, err := f.read(b.Context(), 0, want, p, func(*Record) error { return nil })
				require.NoError(b, err)
			}
		})
	}
}
