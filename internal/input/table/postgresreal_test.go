//go:build unix

package table

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/pgtest"
)

func TestRealPostgres(t *testing.T) {
	db := pgtest.Start(t)
	db.Exec(t, `CREATE TABLE kept AS SELECT 1 AS id; CREATE DOMAIN moment AS timestamptz;
		ALTER ROLE ann SET DateStyle = 'SQL, DMY'; ALTER ROLE ann SET TimeZone = 'Asia/Kathmandu';
		ALTER ROLE ann SET extra_float_digits = -5; ALTER ROLE ann SET bytea_output = escape;
		ALTER ROLE ann SET client_encoding = LATIN1`)
	ask := func(t *testing.T, url, sql string) ([]string, error) {
		r, err := Open(t.Context(), url, Options{SQL: sql})
		if err != nil {
			return nil, err
		}
		defer func() { require.NoError(t, r.Close()) }()
		return readQuery(r)
	}

	t.Run("values", func(t *testing.T) {
		for value, want := range map[string]string{
			"9007199254740993::bigint":                     "9007199254740993",
			"123456789012345678901234567890.50":            "123456789012345678901234567890.50",
			"'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'::uuid": "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11",
			"'007'::char(6)":                               "007",
			"'Zoé' || chr(1078)":                           "Zoéж",
			`'{"id": "ann"}'::jsonb -> 'id'`:               "ann",
			"NULL::int":                                    "",
			"0.1::float8 + 0.2::float8":                    "0.30000000000000004",
			"37.774929::real":                              "37.77493",
			"'01/03/2026'::date":                           "2026-03-01",
			"'2026-03-01 10:00:00.25'::timestamp":          "2026-03-01T10:00:00.25Z",
			"'2026-03-01 10:00'::timestamptz":              "2026-03-01T04:15:00Z",
			"'1900-01-01 10:00Z'::moment":                  "1900-01-01T10:00:00Z",
			`'\x00ff'::bytea`:                              `\x00ff`,
			"1 -- and a comment;\n;":                       "1",
		} {
			rows, err := ask(t, db.URL, "SELECT "+value)
			require.ErrorIs(t, err, io.EOF, value)
			assert.Equal(t, []string{want}, rows[1:], value)
		}
	})

	t.Run("passes agree", func(t *testing.T) {
		r := openQuery(t.Context(), t, db.URL, "SELECT random() FROM generate_series(1, 20000) ORDER BY random()")
		first, _ := readQuery(r)
		require.NoError(t, r.Rewind())
		second, _ := readQuery(r)
		require.Len(t, first, 20_001)
		require.Equal(t, first, second)
	})

	t.Run("failures", func(t *testing.T) {
		const series = " FROM generate_series(1, 50000) i"
		for sql, cause := range map[string]string{
			"DELETE FROM kept RETURNING id":         "read-only",
			"COMMIT; DELETE FROM kept RETURNING id": "multiple commands",
			"DELETE FROM kept":                      "no columns",
			"COPY kept TO STDOUT":                   "no columns",
			"SELECT * FROM nowhere":                 `"nowhere" does not exist`,
			"SELECT $1::int":                        "parameters",
			"SELECT 1 / (40000 - i)" + series:       "division by zero",
			"SELECT i = 40000 AND pg_terminate_backend(pg_backend_pid())" + series: "ended the session",
		} {
			_, err := ask(t, db.URL, sql)
			assert.ErrorContains(t, err, cause, sql)
		}
		assert.Equal(t, "1", db.Exec(t, "SELECT count(*) FROM kept"))
	})

	t.Run("credentials", func(t *testing.T) {
		write := func(text string) string {
			path := filepath.Join(t.TempDir(), "file")
			require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
			return path
		}
		works := func(url string) {
			t.Helper()
			rows, err := ask(t, url, "SELECT current_user")
			require.ErrorIs(t, err, io.EOF)
			assert.Equal(t, "ann", rows[1])
		}
		bare := strings.Replace(db.URL, ":"+pgtest.Password, "", 1)
		works(bare + "?password=" + pgtest.Password)
		for _, password := range []string{"secret", pgtest.Password + "&secret=1", "a&secret"} {
			_, err := ask(t, bare+"?password="+password, "SELECT 1")
			require.ErrorAs(t, err, new(*DatabaseError))
			assert.NotContains(t, err.Error(), "secret")
		}
		t.Setenv("PGHOST", "127.0.0.1")
		t.Setenv("PGPORT", fmt.Sprint(db.Port))
		t.Setenv("PGPASSFILE", write(fmt.Sprintf("127.0.0.1:%d:*:ann:%s\n", db.Port, pgtest.Password)))
		works(bare)
		t.Setenv("PGSERVICEFILE", write("[trips]\nuser=ann\ndbname=postgres\n"))
		works("postgres://?service=trips")
		t.Setenv("PGPASSFILE", write(""))
		t.Setenv("PGPASSWORD", pgtest.Password)
		t.Setenv("PGUSER", "ann")
		works("postgresql:///postgres")
	})
}
