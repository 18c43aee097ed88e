// Package fedtest runs federations of real processes on loopback, for tests. Unless
// given a Program, it takes pprc from PATH, where testscript.Main can put it.
package fedtest

import (
	"encoding/json"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/logtest"
)

// Patience bounds every wait. It is far above any real need, so that only a hang
// fails a test on a loaded machine.
const Patience = 90 * time.Second

// Await waits until done returns true. It calls done on the test's goroutine.
func Await(t testing.TB, what string, done func() bool) {
	t.Helper()
	for end := time.Now().Add(Patience); !done(); time.Sleep(10 * time.Millisecond) {
		require.True(t, time.Now().Before(end), "still waiting for %s", what)
	}
}

// A Process is one run of pprc. It is killed at the end of the test.
type Process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdout, stderr logtest.Buffer
	exited         chan struct{}
}

// A Program is the path or the name of a build of the command.
type Program string

const onPath Program = "pprc"

// Start starts the pprc on PATH.
func Start(t testing.TB, args ...string) *Process {
	t.Helper()
	return onPath.Start(t, args...)
}

// Start starts the program.
func (program Program) Start(t testing.TB, args ...string) *Process {
	t.Helper()
	if signal.Ignored(syscall.SIGHUP) {
		// Under nohup the program would ignore SIGHUP too. It does not if this process catches it.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
	p := &Process{t: t, cmd: exec.CommandContext(t.Context(), string(program), args...), exited: make(chan struct{})}
	p.cmd.Stdout, p.cmd.Stderr = &p.stdout, &p.stderr
	require.NoError(t, p.cmd.Start())
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait() // Wait reports the exit code.
	}()
	t.Cleanup(func() {
		<-p.exited
		if t.Failed() {
			t.Logf("%s: %s\n%s", p.cmd.Args, p.cmd.ProcessState, p.Stderr())
		}
	})
	return p
}

// Stderr returns what the process has written there so far.
func (p *Process) Stderr() string { return p.stderr.String() }

// Stdout returns what the process has printed so far.
func (p *Process) Stdout() string { return p.stdout.String() }

// PID returns the id of the process.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal sends a signal.
func (p *Process) Signal(s os.Signal) {
	p.t.Helper()
	require.NoError(p.t, p.cmd.Process.Signal(s))
}

// Running reports whether the process has yet to exit.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// Wait returns the exit code, which is -1 after a fatal signal.
func (p *Process) Wait() int {
	p.t.Helper()
	Await(p.t, "the end of "+p.cmd.String(), func() bool { return !p.Running() })
	return p.cmd.ProcessState.ExitCode()
}

// Succeeds waits for exit code 0, and returns the standard output.
func (p *Process) Succeeds() string {
	p.t.Helper()
	require.Zero(p.t, p.Wait(), p.Stderr())
	return p.stdout.String()
}

// Fails waits for an exit code and an error with all the given texts, and returns
// the standard output.
func (p *Process) Fails(code int, texts ...string) string {
	p.t.Helper()
	require.Equal(p.t, code, p.Wait(), p.Stderr())
	for _, text := range texts {
		require.Contains(p.t, p.Stderr(), text)
	}
	return p.stdout.String()
}

// Decode waits for p to succeed, and returns the JSON that it printed.
func Decode[T any](p *Process) (value T) {
	p.t.Helper()
	require.NoError(p.t, json.Unmarshal([]byte(p.Succeeds()), &value))
	return value
}

// An Entry is a line of a JSON log.
type Entry struct{ Msg, Address, User, Code, Cause string }

// Logged waits for the nth entry, from 1, that has this message.
func (p *Process) Logged(message string, nth int) Entry {
	p.t.Helper()
	var entries []Entry
	Await(p.t, "the log entry "+message, func() bool {
		running := p.Running()
		entries = slices.DeleteFunc(p.log(), func(e Entry) bool { return e.Msg != message })
		require.True(p.t, running || len(entries) >= nth, "it exited before it logged %q", message)
		return len(entries) >= nth
	})
	return entries[nth-1]
}

func (p *Process) log() (entries []Entry) {
	for line := range strings.Lines(p.Stderr()) {
		var e Entry
		if json.Unmarshal([]byte(line), &e) == nil {
			entries = append(entries, e)
		}
	}
	return entries
}
