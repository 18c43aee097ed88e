//go:build unix

package pgtest

import (
	"context"
	"crypto/x509"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"
)

// A Cluster is a real server in a temporary folder. It has PostGIS, and no Unix socket.
type Cluster struct {
	// URL is that of the superuser ann, with her password.
	URL  string
	Port int
	// Server is its certificate for TLS, from Issuer, whose own is from Root.
	Root, Issuer, Server *Certificate
}

// Start makes a Cluster, which goes with the test. It skips the test unless PPRC_POSTGRES is set.
func Start(t *testing.T) *Cluster {
	t.Helper()
	if os.Getenv("PPRC_POSTGRES") == "" {
		t.Skip("set PPRC_POSTGRES=1 to test against PostgreSQL with PostGIS")
	}
	Isolate(t)
	dir, err := os.MkdirTemp("", "pprc-postgres-") //nolint:usetesting // Another user cannot reach t.TempDir.
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(dir)) })
	owner := own(t, dir)
	run := func(name string, args ...string) {
		cmd := exec.CommandContext(context.WithoutCancel(t.Context()), program(name), args...)
		cmd.Dir, cmd.SysProcAttr = dir, &syscall.SysProcAttr{Credential: owner}
		output, err := cmd.CombinedOutput()
		log, _ := os.ReadFile(filepath.Join(dir, "log"))
		require.NoError(t, err, "%s: %s%s", name, output, log)
	}
	require.NoError(t, os.WriteFile(filepath.Join(dir, "password"), []byte(Password), 0o644))
	run("initdb", "-D", "data", "-U", "ann", "--pwfile=password", "-A", "scram-sha-256", "-E", "UTF8",
		"--no-locale", "--no-sync")

	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	c := &Cluster{URL: urlOf(listener.Addr()), Port: listener.Addr().(*net.TCPAddr).Port}
	c.setUpTLS(t, filepath.Join(dir, "data"), owner)
	run("pg_ctl", "start", "-w", "-D", "data", "-l", "log", "-o", fmt.Sprintf("-h 127.0.0.1 -p %d -k '' -F -l", c.Port))
	t.Cleanup(func() { run("pg_ctl", "stop", "-w", "-D", "data", "-m", "immediate") })
	c.Exec(t, "CREATE EXTENSION postgis")
	return c
}

func (c *Cluster) setUpTLS(t *testing.T, data string, owner *syscall.Credential) {
	c.Root = NewCertificate(t, "root", nil)
	c.Issuer = NewCertificate(t, "issuer", c.Root)
	c.Server = NewCertificate(t, ServerName, c.Issuer)
	key, err := x509.MarshalPKCS8PrivateKey(c.Server.key)
	require.NoError(t, err)
	for name, text := range map[string]string{"server.crt": c.Server.PEM() + c.Issuer.PEM(), "server.key": encodePEM("PRIVATE KEY", key)} {
		path := filepath.Join(data, name)
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		if owner != nil {
			require.NoError(t, os.Chown(path, int(owner.Uid), int(owner.Gid)))
		}
	}
}

// own gives dir to nobody if this is root, as whom the server refuses to run.
func own(t *testing.T, dir string) *syscall.Credential {
	if os.Geteuid() != 0 {
		return nil
	}
	nobody, err := user.Lookup("nobody")
	require.NoError(t, err)
	uid, err := strconv.Atoi(nobody.Uid)
	require.NoError(t, err)
	gid, err := strconv.Atoi(nobody.Gid)
	require.NoError(t, err)
	require.NoError(t, os.Chown(dir, uid, gid))
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

// program finds one of the server's, which Debian keeps off the PATH.
func program(name string) string {
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name); found != nil {
		return found[len(found)-1]
	}
	return name
}

// Exec runs statements, and returns the first value of the last one, if it has any.
func (c *Cluster) Exec(t *testing.T, sql string) string {
	t.Helper()
	conn, err := pgconn.Connect(t.Context(), c.URL)
	require.NoError(t, err)
	defer func() { require.NoError(t, conn.Close(t.Context())) }()
	results, err := conn.Exec(t.Context(), sql).ReadAll()
	require.NoError(t, err)
	if rows := results[len(results)-1].Rows; len(rows) > 0 {
		return string(rows[0][0])
	}
	return ""
}
