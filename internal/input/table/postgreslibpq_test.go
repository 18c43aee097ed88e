//go:build unix

package table

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/pgtest"
)

// firstValue returns the first row of a query, or the text of its error.
func firstValue(t *testing.T, url, sql string, environment ...string) string {
	for _, variable := range environment {
		name, value, _ := strings.Cut(variable, "=")
		defer t.Setenv(name, os.Getenv(name))
		t.Setenv(name, value)
	}
	r, err := Open(t.Context(), url, Options{SQL: sql})
	if err != nil {
		assert.NotContains(t, err.Error(), pgtest.Password)
		return err.Error()
	}
	defer func() { require.NoError(t, r.Close()) }()
	rows, err := readQuery(r)
	if !errors.Is(err, io.EOF) {
		return err.Error()
	}
	return rows[1]
}

// inNewFolder writes a file, and returns the folder that name is relative to.
func inNewFolder(t *testing.T, name, text string) string {
	dir := t.TempDir()
	require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	return dir
}

func newFile(t *testing.T, text string) string { return inNewFolder(t, "file", text) + "/file" }

func TestSettingsAreRefusedByName(t *testing.T) {
	pgtest.Isolate(t)
	url := pgtest.NewFake(t, pgtest.Answer{Rows: []string{"a", "connected"}}).URL
	for keyword, variable := range map[string]string{
		"gssencmode": "PGGSSENCMODE", "requirepeer": "PGREQUIREPEER", "hostaddr": "PGHOSTADDR",
		"ssl_min_protocol_version": "PGSSLMINPROTOCOLVERSION", "sslnegotiation": "PGSSLNEGOTIATION",
		"replication": "", "oauth_client_secret": "", "scram_client_key": "", "sslkeylogfile": "",
	} {
		setting := keyword + "=" + pgtest.Password
		assert.Contains(t, firstValue(t, url+"&"+setting, "SELECT"), keyword)
		assert.Contains(t, firstValue(t, url+"&service=s", "SELECT", "PGSERVICEFILE="+newFile(t, "[s]\n"+setting)), keyword)
		if variable != "" {
			assert.Contains(t, firstValue(t, url, "SELECT", variable+"="+pgtest.Password), variable)
		}
	}
	assert.Equal(t, "connected", firstValue(t, url+"&gssencmode=disable", "SELECT", "PGGSSENCMODE=require"))
	assert.Contains(t, firstValue(t, strings.TrimSuffix(url, "?sslmode=disable"), "SELECT", "PGREQUIRESSL=1"), "tls error")
}

func TestRealPostgresSettings(t *testing.T) {
	db := pgtest.Start(t)
	t.Setenv("HOME", t.TempDir())
	const date = "SELECT '01/03/2026'::date"

	t.Run("meaning of the query", func(t *testing.T) {
		assert.Equal(t, "2026-01-03", firstValue(t, db.URL, date, "PGDATESTYLE=default", "PGTZ=Default"))
		assert.Equal(t, "2026-03-01", firstValue(t, db.URL, date, "PGDATESTYLE=SQL, DMY"))
		assert.Equal(t, "2026-01-03", firstValue(t, db.URL+"?DateStyle=MDY", date, "PGDATESTYLE=DMY"))
		assert.Equal(t, "2026-03-01T01:00:00Z", firstValue(t, db.URL, "SELECT '2026-03-01 10:00'::timestamptz", "PGTZ=Asia/Tokyo"))
		system := inNewFolder(t, "pg_service.conf", "[s]\noptions=-c datestyle=DMY\nkeepalives=1\n")
		assert.Equal(t, "2026-03-01", firstValue(t, db.URL, date, "PGSERVICE=s", "PGSYSCONFDIR="+system))
		assert.Equal(t, "é", firstValue(t, db.URL+"?keepalives_idle=5&client_encoding=auto&gssencmode=prefer", "SELECT chr(233)"))
	})

	t.Run("hosts", func(t *testing.T) {
		db.Exec(t, "CREATE DATABASE ann")
		// The fake is passed over, since it refuses TLS.
		_, fake, _ := strings.Cut(pgtest.NewFake(t, pgtest.Answer{}).URL, "127.0.0.1:")
		fake, _, _ = strings.Cut(fake, "/")
		home := "HOME=" + inNewFolder(t, ".pgpass", fmt.Sprintf("*:%s:*:*:wrong\n*:%d:ann:ann:%s\n", fake, db.Port, pgtest.Password))
		ports := fmt.Sprintf("%s,%d", fake, db.Port)
		url := "postgres://ann@?sslmode=require&port=" + ports
		for _, hosts := range []string{
			"&host=127.0.0.1,127.0.0.1", "&hostaddr=127.0.0.1,127.0.0.1&load_balance_hosts=random",
			"&host=127.0.0.1,127.0.0.1&target_session_attrs=prefer-standby",
		} {
			assert.Equal(t, "ann", firstValue(t, url+hosts, "SELECT current_database()", home), hosts)
		}
		assert.Contains(t, firstValue(t, url+"&host=127.0.0.1,127.0.0.1&target_session_attrs=standby", date, home), "standby")
		assert.Contains(t, firstValue(t, db.URL, date, "PGHOSTADDR=127.0.0.1,127.0.0.1"), "one address for each host")
	})

	t.Run("TLS", func(t *testing.T) {
		t.Setenv("PGHOSTADDR", "127.0.0.1")
		t.Setenv("PGSSLROOTCERT", newFile(t, db.Root.PEM()))
		const version = "SELECT version FROM pg_stat_ssl WHERE pid = pg_backend_pid()"
		url := strings.Replace(db.URL, "127.0.0.1", pgtest.ServerName, 1) + "?sslmode="
		root, issuer := db.Root.RevocationList(t, time.Hour), db.Issuer.RevocationList(t, time.Hour)
		forged := pgtest.NewCertificate(t, "issuer", nil).RevocationList(t, time.Hour)
		for _, c := range []struct{ lists, want string }{
			{root + issuer, "TLSv1.3"},
			{root + db.Issuer.RevocationList(t, time.Hour, db.Server), "is revoked"},
			{issuer + db.Root.RevocationList(t, time.Hour, db.Issuer), "is revoked"},
			{root + db.Issuer.RevocationList(t, -time.Minute), "lack a current"},
			{root + forged, "lack a current"},
			{issuer, "lack a current"},
			{root + issuer + issuer[:100], "in PEM"},
			{"", "in PEM"},
		} {
			for mode, variable := range map[string]string{
				"verify-full": "PGSSLCRL=" + newFile(t, c.lists),
				"verify-ca":   "PGSSLCRLDIR=" + inNewFolder(t, "0123abcd.r0", c.lists),
				"require":     "HOME=" + inNewFolder(t, ".postgresql/root.crl", c.lists),
			} {
				assert.Contains(t, firstValue(t, url+mode, version, variable), c.want, variable)
			}
		}
		assert.Contains(t, firstValue(t, url+"prefer", version, "PGSSLCRL="+newFile(t, root+issuer)), "needs an sslmode")
		assert.Contains(t, firstValue(t, url+"verify-full&sslcrl="+t.TempDir()+"/none", version), "cannot be read")
		assert.Contains(t, firstValue(t, url+"verify-full&sslcrldir="+t.TempDir(), version), "openssl rehash")
		assert.Contains(t, firstValue(t, url+"verify-ca", version, "PGSSLROOTCERT="), "PGSSLROOTCERT")
		assert.Contains(t, firstValue(t, db.URL+"?sslmode=verify-full", version), "certificate")
		assert.Equal(t, "TLSv1.2", firstValue(t, url+"verify-full", version, "PGSSLMAXPROTOCOLVERSION=TLSv1.2"))
		assert.Contains(t, firstValue(t, url+"require&ssl_min_protocol_version=TLSv1.3", version, "PGSSLMAXPROTOCOLVERSION=TLSv1.2"), "cannot connect")
	})

	t.Run("a frozen read ends with its context", func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		r, err := Open(ctx, db.URL, Options{SQL: "SELECT pg_backend_pid(), generate_series(1, 1000000000)"})
		require.NoError(t, err)
		row, err := r.Next()
		require.NoError(t, err)
		backend, err := strconv.Atoi(row.Cells[0].Text())
		require.NoError(t, err)
		require.NoError(t, syscall.Kill(backend, syscall.SIGSTOP))
		// A read that hung would go on once this has thawed the backend, and so fail below.
		thaw := time.AfterFunc(time.Minute, func() { _ = syscall.Kill(backend, syscall.SIGCONT) })
		time.AfterFunc(time.Second, cancel)
		_, err = readQuery(r)
		assert.ErrorIs(t, err, context.Canceled)
		assert.NoError(t, r.Close())
		assert.True(t, thaw.Stop())
		require.NoError(t, syscall.Kill(backend, syscall.SIGCONT))
	})
}

func FuzzRevocationLists(f *testing.F) {
	f.Add(pgtest.NewCertificate(f, "root", nil).RevocationList(f, time.Hour))
	f.Fuzz(func(t *testing.T, text string) {
		if lists, ok := parseRevocationLists([]byte(text)); ok {
			require.NotEmpty(t, lists)
		}
	})
}
