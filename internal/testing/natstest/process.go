package natstest

import (
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/stretchr/testify/require"
)

// Command is the name under which Process expects Main on PATH, where
// testscript.Main can put it.
const Command = "natstest-server"

// Main runs a server on the folder in its argument, prints its URL, and ends with
// its standard input.
func Main() {
	s, err := server.NewServer(options(os.Args[1]))
	if err != nil {
		log.Fatal(err)
	}
	if s.Start(); !s.ReadyForConnections(patience) {
		log.Fatal("the server did not start")
	}
	fmt.Println(s.ClientURL())
	_, _ = io.Copy(io.Discard, os.Stdin)
}

// Process runs a server as a process of its own, whose cost can thus be measured.
func Process(t testing.TB) (url string, pid int) {
	cmd := exec.CommandContext(t.Context(), Command, t.TempDir())
	_, err := cmd.StdinPipe()
	require.NoError(t, err)
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	_, err = fmt.Fscanln(out, &url)
	require.NoError(t, err)
	return url, cmd.Process.Pid
}
