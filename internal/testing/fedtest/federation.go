package fedtest

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
)

// The names of the aggregator and of the user that New makes.
const (
	Aggregator = "aggregator"
	User       = "analyst"
)

// A Federation is a folder from pprc init, and the processes that run on it.
type Federation struct {
	Dir string
	// Programs has the program of each member that does not run the one from init.
	Programs map[string]Program

	t       testing.TB
	program Program
	// common are the flags of every command that joins.
	common []string
	relays map[string]*Relay
}

// New is [Program.Init] with the pprc on PATH.
func New(t testing.TB, holders []string, flags ...string) *Federation {
	t.Helper()
	return onPath.Init(t, holders, flags...)
}

// Init runs init with these holders and further flags, and moves every address
// to a Relay. It starts no service, and skips the test under -short.
func (p Program) Init(t testing.TB, holders []string, flags ...string) *Federation {
	t.Helper()
	if testing.Short() {
		t.Skip("starts services")
	}
	f := &Federation{Dir: filepath.Join(t.TempDir(), "fed"), t: t, program: p, relays: map[string]*Relay{}}
	f.common = []string{"--dir", f.Dir}
	args := []string{"init", f.Dir, "--holders", strings.Join(holders, ","), "--users", User}
	made := p.Start(t, append(args, flags...)...)
	made.Succeeds()
	if strings.Contains(made.Stderr(), "warning") {
		f.common = append(f.common, "--insecure-backend")
	}

	// The text is edited, so that the file stays as the program wrote it.
	text, err := os.ReadFile(federation.Path(f.Dir))
	require.NoError(t, err)
	services := append([]string{Aggregator}, holders...)
	text = regexp.MustCompile(`127\.0\.0\.1:\d+`).ReplaceAllFunc(text, func([]byte) []byte {
		name := services[0]
		services = services[1:]
		return []byte(f.Relay(name).Address())
	})
	require.NoError(t, os.WriteFile(federation.Path(f.Dir), text, 0o644))
	return f
}

// SetVersion gives the federation file another version, and drops the term that only version 3 has.
func (f *Federation) SetVersion(version int) {
	f.t.Helper()
	text, err := os.ReadFile(federation.Path(f.Dir))
	require.NoError(f.t, err)
	text = regexp.MustCompile(`(?m)^version = \d+$`).ReplaceAll(text, fmt.Appendf(nil, "version = %d", version))
	if version < 3 {
		text = regexp.MustCompile(`(?m)^max-pairs = \d+\n`).ReplaceAll(text, nil)
	}
	require.NoError(f.t, os.WriteFile(federation.Path(f.Dir), text, 0o644))
}

// Relay returns a member's relay, and makes one for a new name.
func (f *Federation) Relay(name string) *Relay {
	if f.relays[name] == nil {
		f.relays[name] = newRelay(f.t)
	}
	return f.relays[name]
}

// As starts a command, such as "query" or "serve holder", as a member.
func (f *Federation) As(name, command string, args ...string) *Process {
	f.t.Helper()
	program := cmp.Or(f.Programs[name], f.program)
	return program.Start(f.t, slices.Concat(strings.Fields(command), f.common, []string{"--name", name}, args)...)
}

// Query starts a query by User that prints JSON.
func (f *Federation) Query(args ...string) *Process {
	f.t.Helper()
	return f.As(User, "query --json", args...)
}

// Listen starts a service behind its relay, and returns once it listens. A holder
// may still be loading.
func (f *Federation) Listen(role federation.Role, name string, args ...string) *Process {
	f.t.Helper()
	p := f.As(name, "serve "+string(role)+" --listen 127.0.0.1:0 --metrics 127.0.0.1:0 --log-format json", args...)
	f.Relay(name).forwardTo(p.Logged("serving", 1).Address, p)
	return p
}

// Aggregator starts the aggregator.
func (f *Federation) Aggregator(args ...string) *Process {
	f.t.Helper()
	return f.Listen(federation.Aggregator, Aggregator, args...)
}

// Holder starts a holder, and waits until it has loaded its files.
func (f *Federation) Holder(name string, args ...string) *Process {
	f.t.Helper()
	p := f.Listen(federation.Holder, name, args...)
	p.Logged("loaded", 1)
	return p
}

// WireBytes returns the TCP payload on all links since the last call.
func (f *Federation) WireBytes() (total int64) {
	for _, r := range f.relays {
		total += r.take()
	}
	return total
}

// Metrics returns the metrics of a service from Listen.
func (p *Process) Metrics() string {
	p.t.Helper()
	response, err := http.Get("http://" + p.Logged("serving metrics", 1).Address + "/metrics")
	require.NoError(p.t, err)
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	require.NoError(p.t, err)
	return string(text)
}

// AwaitQuery waits until a service from Listen has one query in progress.
func (p *Process) AwaitQuery() {
	p.t.Helper()
	Await(p.t, "a query in progress", func() bool {
		return strings.Contains(p.Metrics(), "\npprc_queries_in_progress 1\n")
	})
}
