package natstest

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/logtest"
)

// A Node is a process of the nats-server on PATH. It is killed at the end of the test.
type Node struct {
	Name string

	t       testing.TB
	address net.Addr
	dir     string
	cmd     *exec.Cmd
	log     *logtest.Buffer
}

// Installed runs a server with JetStream and these lines of configuration, and waits for it.
func Installed(t testing.TB, config string) *Node {
	n := &Node{Name: "alone", t: t, address: freeAddresses(t, 1)[0], dir: t.TempDir()}
	n.start(config)
	return n
}

// InstalledCluster runs so many servers, and returns them with their URLs once they can
// keep a copy of a stream each. The settings go into the configuration's cluster block.
func InstalledCluster(t testing.TB, size int, settings ...string) (nodes []*Node, url string) {
	addresses := freeAddresses(t, 2*size)
	var urls []string
	for _, address := range addresses {
		urls = append(urls, "nats://"+address.String())
	}
	for i := range size {
		n := &Node{Name: fmt.Sprint("node", i), t: t, address: addresses[i], dir: t.TempDir()}
		n.start(fmt.Sprintf(`cluster {name: test, listen: "%s", routes: ["%s"], %s}`,
			addresses[size+i], strings.Join(urls[size:], `", "`), strings.Join(settings, ", ")))
		nodes = append(nodes, n)
	}
	js := nodes[0].JetStream()
	require.Eventually(t, func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: "formed", Replicas: size})
		return err == nil
	}, patience, 100*time.Millisecond)
	return nodes, strings.Join(urls[:size], ",")
}

func (n *Node) start(config string) {
	path := filepath.Join(n.dir, "nats.conf")
	require.NoError(n.t, os.WriteFile(path, fmt.Appendf(nil, "listen: \"%s\"\n%s\n", n.address, config), 0o600))
	cmd := exec.CommandContext(n.t.Context(), "nats-server", "-js", "-sd", n.dir, "-n", n.Name, "-c", path)
	n.cmd, n.log = cmd, new(logtest.Buffer)
	cmd.Stderr = n.log
	require.NoError(n.t, cmd.Start())
	n.t.Cleanup(func() { _ = cmd.Wait() })
	n.Await("Server is ready", 1)
}

// Await waits until the log since the last start has a text so many times.
func (n *Node) Await(text string, times int) {
	n.t.Helper()
	require.Eventually(n.t, func() bool { return strings.Count(n.log.String(), text) >= times },
		patience, 10*time.Millisecond, "the broker has not logged %q:\n%s", text, n.log)
}

// Addr is where the server listens for clients.
func (n *Node) Addr() net.Addr { return n.address }

// ClientURL is Addr as a URL.
func (n *Node) ClientURL() string { return "nats://" + n.address.String() }

// Signal sends a signal.
func (n *Node) Signal(s os.Signal) { require.NoError(n.t, n.cmd.Process.Signal(s)) }

// Restart kills the server, and starts it on its port with another configuration.
func (n *Node) Restart(config string) {
	n.Signal(os.Kill)
	_ = n.cmd.Wait()
	n.start(config)
}

// JetStream returns a client that lasts until the test ends.
func (n *Node) JetStream() jetstream.JetStream {
	conn, err := nats.Connect(n.ClientURL())
	require.NoError(n.t, err)
	n.t.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	require.NoError(n.t, err)
	return js
}

func freeAddresses(t testing.TB, n int) (addresses []net.Addr) {
	for range n {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		defer func() { _ = l.Close() }()
		addresses = append(addresses, l.Addr())
	}
	return addresses
}
