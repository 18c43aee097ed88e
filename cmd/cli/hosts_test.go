//go:build unix

package cli

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

// pageCommands returns the pprc commands between a heading of the page and the next.
func pageCommands(t *testing.T, heading string) (commands []string) {
	page, err := os.ReadFile("../../docs/federation.md")
	require.NoError(t, err)
	_, section, _ := strings.Cut(string(page), "# "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n#")
	for _, line := range regexp.MustCompile(`(?m)^ *pprc ([^#\n]*)`).FindAllStringSubmatch(section, -1) {
		commands = append(commands, line[1])
	}
	require.NotEmpty(t, commands)
	return commands
}

// hosts stand for the machines of the page, with a folder for each.
type hosts struct {
	// The Federation lends its relays. Its own folder lists none of the page's members.
	*fedtest.Federation
	t       *testing.T
	root    string
	keys    map[string]string
	records map[string]string
}

func (h *hosts) path(member, path string) string { return filepath.Join(h.root, member, path) }

// run runs a command on the machine of the member that it names, or on the keeper's.
func (h *hosts) run(command string) (stdout string) {
	args, name := strings.Fields(command), "hub"
	if i := slices.Index(args, "--name"); i >= 0 {
		name = args[i+1]
	}
	for i, arg := range args {
		switch {
		case arg == "fed":
			args[i] = h.path("keeper", arg)
		case arg == "ed25519:...":
			args[i] = h.keys[name]
		case strings.HasSuffix(arg, ":7400"):
			args[i] = h.Relay(name).Address()
		case h.records[filepath.Base(arg)] != "":
			args[i] = h.records[filepath.Base(arg)]
		case filepath.IsAbs(arg):
			args[i] = h.path(name, arg)
		}
	}
	switch args[0] {
	case "serve":
		h.Listen(federation.Role(args[1]), name, args[2:]...)
	case "status", "query":
		return h.As(name, args[0], args[1:]...).Succeeds()
	case "keygen":
		h.keys[name] = strings.TrimSpace(fedtest.Start(h.t, args...).Succeeds())
		require.NoError(h.t, os.MkdirAll(h.path(name, "/var/lib/pprc"), 0o700))
	default:
		fedtest.Start(h.t, args...).Succeeds()
		for member := range h.keys {
			putFile(h.t, h.path(member, "/etc/pprc"), fileIn(h.t, h.path("keeper", "fed")))
		}
	}
	return ""
}

func TestSeparateHostsAsPrinted(t *testing.T) {
	t.Parallel()
	const taxis, rides = "../../examples/pickups/taxis.csv", "../../examples/pickups/rides.geojson"
	for name, budget := range map[string]string{"exact": "", "with a budget": " --epsilon 1 --budget 10"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			h := &hosts{
				Federation: fedtest.New(t, []string{"unused"}, "--extent", "9,9", "--backend", "clear"),
				t:          t, root: t.TempDir(), keys: map[string]string{},
				records: map[string]string{"trips.csv": taxis, "rides.geojson": rides},
			}
			commands := pageCommands(t, "Separate hosts")
			setup, query := commands[:len(commands)-1], commands[len(commands)-1]
			h.run(setup[0] + " --backend clear" + budget)
			for _, command := range setup[1:] {
				if budget != "" || !strings.HasPrefix(command, "ledger") {
					h.run(command)
				}
			}
			answer := h.run(query)
			if budget != "" {
				assert.Contains(t, answer, "across 2 holders")
				assert.FileExists(t, h.path("taxis", "/var/lib/pprc/taxis.ledger.db"))
				return
			}
			grid := regexp.MustCompile(`--area \S+ --cell \S+`).FindString(setup[0])
			region := regexp.MustCompile(`--circle \S+`).FindString(query)
			count := strings.Fields("count --verify --json --backend clear " + grid + " " + region)
			want := *fedtest.Decode[result](fedtest.Start(t, append(count, taxis, rides)...)).Plaintext
			require.Positive(t, want)
			assert.Regexp(t, `^\D*`+strconv.FormatInt(want, 10)+` .*across 2 holders`, answer)

			for _, command := range pageCommands(t, "Rotating a key") {
				h.run(command)
			}
			assert.Equal(t, answer, h.run(query))
		})
	}
}

func TestNewAggregatorNeedsNoRestart(t *testing.T) {
	p := newPair(t)
	stopAll(p.aggregator)
	p.manage("member", "remove", "--name", fedtest.Aggregator)
	assert.Contains(t, p.manage("member", "add", "--name", "hub", "--role", "aggregator", "--address",
		p.Relay("hub").Address(), "--public-key", p.manage("keygen", "--name", "hub")), "without a restart")
	p.Listen(federation.Aggregator, "hub")
	p.works()
}

func TestRootLeavesFilesToTheService(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can give files away")
	}
	t.Parallel()
	const service, keeper = 4242, 4343
	top := t.TempDir()
	dir := filepath.Join(top, "etc", "pprc")
	pprc := func(args ...string) string {
		return strings.TrimSpace(fedtest.Start(t, append(args, "--dir", dir)...).Succeeds())
	}
	owner := func(path string) [2]uint32 {
		info, err := os.Stat(path)
		require.NoError(t, err)
		return [2]uint32{info.Sys().(*syscall.Stat_t).Uid, info.Sys().(*syscall.Stat_t).Gid}
	}
	require.NoError(t, os.Chown(top, service, service))
	fedtest.Start(t, "init", dir, "--extent", "9,9", "--holders", "a", "--users", "u").Succeeds()
	pprc("member", "add", "--name", "v", "--role", "user", "--public-key", pprc("keygen", "--name", "v"))
	parts := filepath.Join(top, "parts")
	fedtest.Start(t, "split", "../../examples/fleet-a.csv", "--shards", "2", "--out", parts).Succeeds()
	require.NoError(t, filepath.WalkDir(top, func(path string, _ fs.DirEntry, err error) error {
		assert.Equal(t, [2]uint32{service, service}, owner(path), path)
		return err
	}))

	// The file that is replaced counts for more than its folder.
	require.NoError(t, os.Chown(dir, 0, 0))
	require.NoError(t, os.Chown(federation.Path(dir), keeper, service))
	pprc("member", "rotate", "--name", "a", "--public-key", pprc("keygen", "--name", "a", "--next"))
	pprc("keygen", "--name", "a", "--finish")
	assert.Equal(t, [2]uint32{service, service}, owner(federation.IdentityPath(dir, "a")))
	assert.Equal(t, [2]uint32{keeper, service}, owner(federation.Path(dir)))

	// In a folder that is open to all, the owner of a file proves nothing.
	require.NoError(t, os.Chmod(dir, 0o777|fs.ModeSticky))
	pprc("keygen", "--name", "a", "--next")
	assert.Zero(t, owner(federation.NextIdentityPath(dir, "a"))[0])
}
