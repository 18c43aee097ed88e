package records

import (
	"encoding/csv"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/protocol"
)

func read(text string) (all []Record, err error) {
	err = ReadCSV("f.csv", strings.NewReader(text), true, func(r Record) error {
		all = append(all, r)
		return nil
	})
	return all, err
}

var good = []string{
	"id,x,y\n007,1,2\n",
	"Y,ID,x\r\n2,007,1\r\n",
	"note,y,x,id\n\"a,\nb\",2,1,007",
	"car_id,Column1,Column2\n007,1,2\n",
	"car_id,y,x\n007,2,1\n",
	"007,1,2\n",
	"\uFEFF\"id\", x, y\n\n 007 , 1 , 2 \n",
}

var bad = map[string]string{
	"id,x\n":                 "f.csv:1: no column y",
	"id,x,z\n":               "f.csv:1: no column y",
	"x,y,speed\n":            "f.csv:1: no column id",
	"x,b,c\n":                "f.csv:1: no column y",
	"a,id,c\n":               "f.csv:1: no column x",
	"id;x;y\n":               "f.csv:1: no column x",
	"id,x,y,X\n":             "f.csv:1: two columns are named x",
	"a,1,oops\n":             `f.csv:1: y is "oops"`,
	"a,NA,NA\n":              `f.csv:1: x is "NA"`,
	"a,1.5,2.5\n":            `f.csv:1: x is "1.5"`,
	"id,x,y\n\na,-1,2\n":     `f.csv:3: x is "-1"`,
	"id,x,y\na,1,4294967296": `f.csv:2: y is "4294967296"`,
	"id,x,y\na,1\n":          "f.csv:2: expected 3 fields, found 2",
	"id,x,y\n ,1,2\n":        "f.csv:2: the id is empty",
	"id,x,y\n\"a,1,2\nb,1,2": "f.csv:2: extraneous or missing",
}

func TestReadCSV(t *testing.T) {
	for _, text := range good {
		all, err := read(text)
		require.NoError(t, err, text)
		require.Equal(t, []Record{{"007", [Axes]uint32{1, 2}}}, all, text)
	}
	for _, text := range []string{"", "\n", "\uFEFF", "id,x,y", "a,b,c\n"} {
		all, err := read(text)
		require.NoError(t, err, text)
		require.Empty(t, all)
	}
	for text, want := range bad {
		_, err := read(text)
		require.ErrorContains(t, err, want, text)
	}
}

func TestRowLimit(t *testing.T) {
	all, err := read(strings.Repeat(strings.Repeat("a", MaxRow-5)+",1,2\n", 3))
	require.NoError(t, err)
	require.Len(t, all, 3)
	_, err = read("id,x,y\n" + strings.Repeat("a", 2*MaxRow))
	require.ErrorContains(t, err, "f.csv:2: the row is longer")
}

func TestTally(t *testing.T) {
	rows, err := read("a,1,1\na,1,1\na,2,2\nb,2,2\nb,1,2\na,1,2\nc,3,1\nc,0,1\nc,1,3\n")
	require.NoError(t, err)
	count := func(d protocol.Distinct, x protocol.Interval) int64 {
		tally := NewTally(d, protocol.Box{x, {Lo: 1, Hi: 2}})
		for _, r := range rows {
			tally.Add(r)
		}
		return tally.Count()
	}
	x := protocol.Interval{Lo: 1, Hi: 2}
	require.EqualValues(t, 2, count(protocol.ByID, x))
	require.EqualValues(t, 5, count(protocol.ByRecord, x))
	require.EqualValues(t, 3, count(protocol.ByLocation, x))
	require.EqualValues(t, 2, count(protocol.ByRecord, protocol.Interval{Lo: 3, Hi: 0, Wrap: true}))
}

// FuzzReadCSV checks that an error has a place, and that whatever is read is
// read again the same once written out.
func FuzzReadCSV(f *testing.F) {
	for _, text := range good {
		f.Add(text)
	}
	for text := range bad {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		all, err := read(text)
		if err != nil {
			require.Regexp(t, `^f\.csv:[1-9]\d*: `, err.Error())
			return
		}
		rows := [][]string{{"id", "x", "y"}}
		for _, r := range all {
			if strings.Contains(r.ID, "\r\n") {
				t.Skip("CSV drops a carriage return before a line feed")
			}
			rows = append(rows, []string{r.ID, fmt.Sprint(r.Cell[0]), fmt.Sprint(r.Cell[1])})
		}
		var out strings.Builder
		require.NoError(t, csv.NewWriter(&out).WriteAll(rows))
		again, err := read(out.String())
		require.NoError(t, err)
		require.Equal(t, all, again)
	})
}
