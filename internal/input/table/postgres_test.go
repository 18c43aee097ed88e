package table

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/pgtest"
)

func TestPostgresValues(t *testing.T) {
	const oidNumeric = 1700
	for _, c := range []struct {
		oid     uint32
		printed string
		kind    Kind
		text    string
	}{
		{oidInt8, "-9223372036854775808", Number, "-9223372036854775808"},
		{oidNumeric, "123456789012345678901234567890.10", Text, "123456789012345678901234567890.10"},
		{oidFloat8, "1e+15", Number, "1000000000000000"},
		{oidFloat8, "0.30000000000000004", Number, "0.30000000000000004"},
		{oidFloat4, "37.7749", Number, "37.7749"},
		{oidFloat8, "NaN", Null, ""},
		{oidFloat8, "-Infinity", Other, "infinity"},
		{oidDate, "2026-03-01", Time, "2026-03-01"},
		{oidTimestamp, "2026-03-01 10:00:00.000001", Time, "2026-03-01T10:00:00.000001"},
		{oidTimestamp, "2026-03-01 00:00:00", Time, "2026-03-01T00:00:00"},
		{oidTimestampTZ, "2026-03-01 00:00:00+00", Time, "2026-03-01T00:00:00Z"},
		{oidTimestampTZ, "2026-03-01 10:00:00-08", Time, "2026-03-01T18:00:00Z"},
		{oidTimestampTZ, "2026-03-01 10:00:00.5+05:45", Time, "2026-03-01T04:15:00.5Z"},
		{oidTimestampTZ, "1900-01-01 10:00:00+05:41:16", Time, "1900-01-01T04:18:44Z"},
		{oidDate, "0044-03-15 BC", Other, "0044-03-15 BC"},
		{oidTimestampTZ, "infinity", Other, "infinity"},
		{oidJSONB, `"Zo\u00e9"`, Text, "Zoé"},
		{oidJSONB, "7.0", Number, "7"},
		{oidJSON, " null ", Null, ""},
		{oidJSON, `{"a": 1}`, Text, `{"a": 1}`},
		{oidBytea, `\x00ff`, Text, `\x00ff`},
	} {
		cell := postgresConverter(c.oid)(c.printed)
		assert.Equal(t, c.kind, cell.Kind(), c.printed)
		assert.Equal(t, c.text, cell.Written())
	}
}

// manyRows has a header, and more rows than one buffer holds.
func manyRows() []string {
	rows := []string{"id,note"}
	for i := range 10_000 {
		rows = append(rows, fmt.Sprintf("person-%d,%s", i, strings.Repeat("x", i%20)))
	}
	return rows
}

// readQuery returns the rows from here on as a pgtest.Answer has them, and what ended them.
func readQuery(r *Reader) (rows []string, _ error) {
	rows = []string{strings.Join(r.Info().Columns, ",")}
	for {
		row, err := r.Next()
		if err != nil {
			return rows, err
		}
		var texts []string
		for _, cell := range row.Cells {
			texts = append(texts, cell.Text())
		}
		rows = append(rows, strings.Join(texts, ","))
	}
}

func openQuery(ctx context.Context, t *testing.T, url, sql string) *Reader {
	t.Helper()
	r, err := Open(ctx, url, Options{SQL: sql})
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, r.Close()) })
	return r
}

func TestQueryRunsOnceForAllPasses(t *testing.T) {
	want := manyRows()
	fake := pgtest.NewFake(t, pgtest.Answer{Rows: append(manyRows(), "big,"+strings.Repeat("x", MaxRow+1))})
	want = append(want, "big,a value of more than 1 MiB")
	r := openQuery(t.Context(), t, fake.URL, "SELECT")
	r.Select([]int{1})
	row, err := r.Next()
	require.NoError(t, err)
	assert.Equal(t, Null, row.Cells[0].Kind())
	for range 2 {
		require.NoError(t, r.Rewind())
		got, err := readQuery(r)
		require.ErrorIs(t, err, io.EOF)
		require.Equal(t, want, got)
	}
	assert.Equal(t, 1, fake.Queries())
}

func TestQueryThatBreaksOffNeverEndsWell(t *testing.T) {
	for ending, cause := range map[pgtest.Ending]string{pgtest.Fail: "SQLSTATE 22P02", pgtest.Cut: "broke off"} {
		for _, rows := range [][]string{manyRows(), manyRows()[:1]} {
			r := openQuery(t.Context(), t, pgtest.NewFake(t, pgtest.Answer{Rows: rows, Ending: ending}).URL, "SELECT")
			for range 2 {
				_, err := readQuery(r)
				require.ErrorContains(t, err, cause)
				require.NotErrorIs(t, err, io.EOF)
				require.NoError(t, r.Rewind())
			}
		}
	}
}

func TestCloseCancelsTheQuery(t *testing.T) {
	fake := pgtest.NewFake(t, pgtest.Answer{Rows: manyRows(), Ending: pgtest.Stall})
	r := openQuery(t.Context(), t, fake.URL, "SELECT")
	_, err := r.Next()
	require.NoError(t, err)
	require.NoError(t, r.Close())
	assert.Equal(t, 1, fake.Cancels())
}
