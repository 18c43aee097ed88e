package natstest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// InstalledCluster runs n processes of the nats-server on PATH until the test ends.
// It returns them by name, with their URLs, and does not wait for them.
func InstalledCluster(t testing.TB, n int) (nodes map[string]*os.Process, url string) {
	ports := freePorts(t, 2*n)
	var urls []string
	for _, port := range ports {
		urls = append(urls, fmt.Sprint("nats://127.0.0.1:", port))
	}
	nodes, routes := map[string]*os.Process{}, urls[n:]
	for i, route := range routes {
		name := fmt.Sprint("node", i)
		cmd := exec.CommandContext(t.Context(), "nats-server", "-js", "-sd", t.TempDir(), "-n", name,
			"-a", "127.0.0.1", "-p", fmt.Sprint(ports[i]),
			"--cluster_name", "test", "--cluster", route, "--routes", strings.Join(routes, ","))
		require.NoError(t, cmd.Start())
		t.Cleanup(func() { _ = cmd.Wait() })
		nodes[name] = cmd.Process
	}
	return nodes, strings.Join(urls[:n], ",")
}

func freePorts(t testing.TB, n int) (ports []int) {
	for range n {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		defer func() { _ = l.Close() }()
		ports = append(ports, l.Addr().(*net.TCPAddr).Port)
	}
	return ports
}
