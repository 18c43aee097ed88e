//go:build unix

package cli

import (
	"bytes"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"
)

// The file is a pipe that never ends, so only the signal can stop the command.
func TestInterrupt(t *testing.T) {
	cmd := exec.CommandContext(t.Context(), "pprc", "count", "/dev/stdin", "--range", "0:9,0:9")
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	pipe, err := cmd.StdinPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	// More than a pipe holds: once it is written, the command is reading.
	_, err = pipe.Write(bytes.Repeat([]byte("a,1,2\n"), 200_000))
	require.NoError(t, err)

	require.NoError(t, cmd.Process.Signal(os.Interrupt))
	require.Error(t, cmd.Wait())
	require.Equal(t, 130, cmd.ProcessState.ExitCode())
	require.Equal(t, "pprc: interrupted\n", stderr.String())
	require.Empty(t, stdout.String())
}
