//go:build unix

package cli

import (
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/pgtest"
)

const reloadFailed = "reload failed, keeping the old records"

// answerOf returns the rows of data, as a fake database sends them.
func answerOf(t *testing.T, data fedtest.Data, ending pgtest.Ending) pgtest.Answer {
	text, err := os.ReadFile(data.Path)
	require.NoError(t, err)
	return pgtest.Answer{Rows: strings.Fields(string(text)), Ending: ending}
}

func TestDatabaseBesideAFile(t *testing.T) {
	t.Parallel()
	stored, file := fedtest.NewData(t, 1, 30), fedtest.NewData(t, 2, 40)
	db, parts := pgtest.NewFake(t, answerOf(t, stored, pgtest.Complete)), t.TempDir()
	count := func(args ...string) int64 {
		args = append(args, "--json", "--verify", "--backend=clear", square.Flag())
		return *fedtest.Decode[result](fedtest.Start(t, append([]string{"count"}, args...)...)).Plaintext
	}
	assert.Equal(t, square.Count(stored, file), count(db.URL, file.Path, "--sql=SELECT"))
	assert.Equal(t, 1, db.Queries())

	inspect := fedtest.Start(t, "inspect", "--json", db.URL, file.Path, "--sql=SELECT")
	assert.Equal(t, []struct{ Rows int }{{30}, {40}}, fedtest.Decode[[]struct{ Rows int }](inspect))

	fedtest.Start(t, "split", db.URL, "--sql=SELECT", "--shards=2", "--out", parts).Succeeds()
	assert.Equal(t, square.Count(stored), count(filepath.Join(parts, "part-0.csv"), filepath.Join(parts, "part-1.csv")))
}

func TestNoOutputHasThePassword(t *testing.T) {
	t.Parallel()
	url := pgtest.NewFake(t, pgtest.Answer{Rows: []string{"id,x,y", "a,1,1", "b,2,2", "c,bad,1"}}).URL
	inQuery := strings.Replace(url, ":"+pgtest.Password, "", 1) + "&password=" + pgtest.Password
	count, out := "count --backend=clear --range=0:9,0:9 ", " --out="+t.TempDir()
	for command, want := range map[string]string{
		count + "--sql=S " + url:                                  "row 3: x is not",
		count + "--sql=S --json --skip-invalid " + inQuery:        `"file": "postgres://ann@`,
		count + "--sql=S " + strings.Replace(url, "@", "%zz@", 1): "cannot be parsed",
		count + "--sql=S " + url + "&connect_timeout=soon":        "invalid connect_timeout",
		count + url:                     "hint: give one with --sql",
		count + "--sql=S a.csv":         "--sql needs a holder that is a URL",
		"inspect --json --sql=S " + url: `"file": "postgres://ann:***@`,
		"inspect --json " + strings.Replace(url, "gres:", "ges:", 1):  "postges://ann:***@",
		"split --sql=S --shards=1 --skip-invalid " + url + out:        "first at postgres://ann:***@",
		"split --sql=S --shards=9 --skip-invalid " + url + out + "/a": "too few records",
		"split --shards=" + url:       "invalid argument",
		"serve aggregator " + inQuery: "unknown command",
		url:                           "unknown command",
	} {
		p := fedtest.Start(t, strings.Fields(command)...)
		p.Wait()
		assert.Contains(t, p.Stdout()+p.Stderr(), want, command)
		assert.NotContains(t, p.Stdout()+p.Stderr(), pgtest.Password, command)
	}
}

func TestReloadOfADatabase(t *testing.T) {
	t.Parallel()
	old, fresh := fedtest.NewData(t, 1, 30), fedtest.NewData(t, 2, 9000)
	db := pgtest.NewFake(t, answerOf(t, old, pgtest.Complete))
	f := fedtest.New(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", "clear")
	holder := f.Holder("a", db.URL, "--sql=SELECT", "--skip-invalid")
	f.Aggregator()
	for i, ending := range []pgtest.Ending{pgtest.Fail, pgtest.Cut} {
		db.Set(answerOf(t, fresh, ending))
		holder.Signal(syscall.SIGHUP)
		assert.Regexp(t, "SQLSTATE 22P02|broke off", holder.Logged(reloadFailed, i+1).Cause)
	}
	assert.Equal(t, square.Count(old), fedtest.Decode[result](f.Query(square.Flag())).Count)

	db.Set(answerOf(t, old, pgtest.Stall))
	cancels := db.Cancels()
	holder.Signal(syscall.SIGHUP)
	fedtest.Await(t, "the query", func() bool { return db.Queries() == 4 })
	holder.Signal(syscall.SIGTERM)
	holder.Succeeds()
	assert.Greater(t, db.Cancels(), cancels)
	assert.NotRegexp(t, "person-|"+pgtest.Password, holder.Stderr())
}

func TestReloadEvery(t *testing.T) {
	t.Parallel()
	old, fresh := fedtest.NewData(t, 1, 30), fedtest.NewData(t, 9, 100)
	require.NotEqual(t, square.Count(old), square.Count(fresh))
	f := fedtest.New(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", "clear")
	f.As("a", "serve holder", old.Path, "--reload-every=0s").Fails(exitFailure, "--reload-every must be above zero")
	f.As("a", "serve holder", "--reload-every=1s").Fails(exitFailure, "--reload-every needs files")
	f.As("a", "serve holder", "-", "--reload-every=1s").Fails(exitFailure, "cannot read standard input again")
	holder := f.Holder("a", old.Path, "--reload-every=100ms")
	f.Aggregator()
	require.NoError(t, os.Rename(fresh.Path, old.Path))
	holder.Logged("loaded", strings.Count(holder.Stderr(), `"loading"`)+2)
	assert.Equal(t, square.Count(fresh), fedtest.Decode[result](f.Query(square.Flag())).Count)
}

func TestRealPostgres(t *testing.T) {
	db := pgtest.Start(t)
	db.Exec(t, `SELECT setseed(0.5);
		CREATE TABLE trips AS SELECT md5((i % 700)::text)::uuid AS id, 8 + random() AS lon, 47 + random() AS lat,
			timestamptz '2026-03-01Z' + i * interval '10 min' AS time, ARRAY[i] AS list, '{"a": 1}'::jsonb AS extra
			FROM generate_series(1, 2000) i;
		DELETE FROM trips WHERE abs(lon - 8.5) < 0.02;
		ALTER TABLE trips ADD geom geometry; UPDATE trips SET geom = ST_SetSRID(ST_MakePoint(lon, lat), 4326);
		ALTER ROLE ann SET DateStyle = German; ALTER ROLE ann SET TimeZone = 'America/St_Johns'`)
	count := func(t *testing.T, sql string) *fedtest.Process {
		return fedtest.Start(t, "count", db.URL, "--sql", sql, "--backend=clear", "--verify", "--json",
			"--bbox=7,46,8.5,49", "--between=time=2026-03-02..2026-03-08", "--step=time=1d")
	}

	t.Run("counts", func(t *testing.T) {
		want := db.Exec(t, `SELECT count(DISTINCT id) FROM trips
			WHERE lon < 8.5 AND time >= '2026-03-02Z' AND time < '2026-03-09Z'`)
		for _, columns := range []string{
			"*", "id, time, lat::numeric, lon::real, ST_Buffer(geom, 1)", "id, time, geom", "id, time, geom::geography",
			"id, time, ST_Force4D(geom)", "id, time, ST_AsBinary(geom)", "id, time, ST_AsEWKT(geom)",
		} {
			got := fedtest.Decode[result](count(t, "SELECT "+columns+" FROM trips ORDER BY random()"))
			assert.Equal(t, want, fmt.Sprint(*got.Plaintext), columns)
		}
	})

	t.Run("ids match those of a file", func(t *testing.T) {
		const series = " AS id, 1 AS x, 1 AS y FROM generate_series(1, 100) i"
		path := filepath.Join(t.TempDir(), "hashes.csv")
		rows := db.Exec(t, "SELECT string_agg(md5(i::text) || ',1,1', E'\\n') FROM generate_series(1, 100) i")
		require.NoError(t, os.WriteFile(path, []byte("id,x,y\n"+rows+"\n"), 0o600))
		for _, id := range []string{"decode(md5(i::text), 'hex')", "to_jsonb(md5(i::text))", "to_json(md5(i::text))"} {
			p := fedtest.Start(t, "count", db.URL, path, "--sql", "SELECT "+id+series, "--backend=clear", "--range=0:9,0:9", "--json")
			assert.EqualValues(t, 100, fedtest.Decode[result](p).Count, id)
		}
	})

	// The order of the dates, and that longitudes run to 360, take a pass of their own in the
	// middle of another. Every run of this query would give another order.
	t.Run("whole columns", func(t *testing.T) {
		want := db.Exec(t, `SELECT count(DISTINCT id) FROM trips
			WHERE lon < 8.5 AND time >= '2026-03-02Z' AND time < '2026-03-09Z'`)
		p := fedtest.Start(t, "count", db.URL, "--backend=clear", "--verify", "--json", "--sql",
			`SELECT id, lat, lon + 340 AS lon, to_char(time AT TIME ZONE 'UTC', 'DD/MM/YYYY HH24:MI') AS day
			FROM trips ORDER BY random()`, "--bbox=-13,46,-11.5,49", "--between=day=2026-03-02..2026-03-08")
		assert.Equal(t, want, fmt.Sprint(*fedtest.Decode[result](p).Plaintext))
	})

	t.Run("unused columns", func(t *testing.T) {
		db.Exec(t, "CREATE DATABASE bytes TEMPLATE template0 ENCODING SQL_ASCII")
		url := db.URL[:strings.LastIndex(db.URL, "/")] + "/bytes"
		const sql = `--sql=SELECT 'Zoé' || i AS id, i AS x, i AS y, E'\xFF' || i AS vehicle, 'NaN'::numeric AS a,
			'infinity'::date AS b, '-Infinity'::real AS c, ROW(i, 'a"b') AS d, int4range(1, 2) AS e, pg_sleep(0),
			point(1, 2), B'01' AS f, '\x00ff'::bytea AS g, repeat('x', 2000000 * (i / 5)) AS h,
			'0044-03-15 BC'::date AS j FROM generate_series(1, 5) i`
		parts := t.TempDir()
		fedtest.Start(t, "split", url, sql, "--shards=1", "--out", parts).Succeeds()
		both := []string{"count", url, filepath.Join(parts, "part-0.csv"), sql, "--range=0:9,0:9", "--backend=clear"}
		got := fedtest.Decode[result](fedtest.Start(t, append(both, "--verify", "--json")...))
		assert.EqualValues(t, 5, *got.Plaintext)
		assert.Contains(t, fedtest.Start(t, "inspect", url, sql, "--columns=id=vehicle").Succeeds(), "not UTF-8")
	})

	t.Run("TLS", func(t *testing.T) {
		root := "&sslrootcert=" + startTLS(t, db)
		const sql = "--sql=SELECT 1 AS id, 1 AS x, 1 AS y FROM pg_stat_ssl WHERE ssl AND pid = pg_backend_pid()"
		url := db.URL + "?sslmode=verify-full"
		assert.Regexp(t, `rows +1\n`, fedtest.Start(t, "inspect", url+root, sql).Succeeds())
		for url, cause := range map[string]string{
			url: "certificate",
			strings.Replace(url, "127.0.0.1", "localhost", 1) + root: "not localhost",
			url + root + ".missing":                                  "no such file",
		} {
			p := fedtest.Start(t, "inspect", url, sql)
			p.Fails(exitFailure, cause)
			assert.NotContains(t, p.Stderr(), pgtest.Password)
		}
	})

	t.Run("other systems", func(t *testing.T) {
		for _, point := range []string{"ST_SetSRID(geom, 3857)", "ST_AsEWKB(ST_SetSRID(geom, 3857))"} {
			count(t, "SELECT id, time, "+point+" FROM trips").Fails(exitFailure, "3857")
		}
	})

	t.Run("signals cancel", func(t *testing.T) {
		running := func() bool {
			return db.Exec(t, "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'") != "0"
		}
		for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
			p := count(t, "SELECT *, pg_sleep(1000) FROM trips")
			fedtest.Await(t, "the query", running)
			p.Signal(signal)
			p.Fails(exitInterrupted, "interrupted")
			fedtest.Await(t, "the query's end", func() bool { return !running() })
		}
	})
}

// startTLS gives the server a certificate for 127.0.0.1, and returns its path.
func startTLS(t *testing.T, db *pgtest.Cluster) string {
	donor := httptest.NewTLSServer(nil)
	donor.Close()
	key, err := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	dir := db.Exec(t, "SHOW data_directory")
	stat, err := os.Stat(dir)
	require.NoError(t, err)
	for name, block := range map[string]*pem.Block{
		"server.crt": {Type: "CERTIFICATE", Bytes: donor.Certificate().Raw},
		"server.key": {Type: "PRIVATE KEY", Bytes: key},
	} {
		path := filepath.Join(dir, name)
		require.NoError(t, os.WriteFile(path, pem.EncodeToMemory(block), 0o600))
		require.NoError(t, os.Chown(path, int(stat.Sys().(*syscall.Stat_t).Uid), -1))
	}
	db.Exec(t, "ALTER SYSTEM SET ssl = on")
	db.Exec(t, "SELECT pg_reload_conf()")
	fedtest.Await(t, "TLS", func() bool { return db.Exec(t, "SHOW ssl") == "on" })
	return filepath.Join(dir, "server.crt")
}
