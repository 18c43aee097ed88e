//go:build unix

package release

import (
	"cmp"
	"encoding/json"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

var (
	helpCommands = regexp.MustCompile(`(?s)Available Commands:\n(.*?)\n\n`)
	helpFlag     = regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[\w-]+)`)
)

// flags lists each command under path with each of its flags.
func flags(t *testing.T, p fedtest.Program, path ...string) (all []string) {
	help := p.Start(t, append(path, "--help")...).Succeeds()
	for _, flag := range helpFlag.FindAllStringSubmatch(help, -1) {
		all = append(all, strings.Join(path, " ")+" "+flag[1])
	}
	if commands := helpCommands.FindStringSubmatch(help); commands != nil {
		for line := range strings.Lines(commands[1]) {
			all = append(all, flags(t, p, append(slices.Clip(path), strings.Fields(line)[0])...)...)
		}
	}
	return all
}

func TestFlagsAreKept(t *testing.T) {
	needPrograms(t)
	t.Parallel()
	old := flags(t, released)
	require.Contains(t, old, "serve worker --shard")
	require.Subset(t, flags(t, current), old)
}

// fields lists the path and the type of every value in a JSON text.
func fields(text json.RawMessage, path string) []string {
	types := map[byte]string{'{': "object", '[': "array", '"': "string", 't': "boolean", 'f': "boolean", 'n': "null"}
	all := []string{path + ": " + cmp.Or(types[text[0]], "number")}
	var object map[string]json.RawMessage
	var array []json.RawMessage
	if json.Unmarshal(text, &object) == nil {
		for key, value := range object {
			all = append(all, fields(value, path+"."+key)...)
		}
	} else if json.Unmarshal(text, &array) == nil {
		for _, value := range array {
			all = append(all, fields(value, path+"[]")...)
		}
	}
	return all
}

func TestJSONFieldsAreKept(t *testing.T) {
	needPrograms(t)
	t.Parallel()
	data := fedtest.NewData(t, 1, 30)
	f := released.Init(t, []string{"a"}, "--extent", fedtest.Extent, "--backend", "clear", "--epsilon", "1", "--budget", "9")
	f.Holder("a", data.Path)
	f.Aggregator()
	const taxis = " ../../../examples/pickups/taxis.csv"
	user := " --insecure-backend --name analyst --dir " + f.Dir
	for _, command := range []string{
		"count --backend clear --profile paper --verify --range 1:9,1:9 " + data.Path,
		"count --protocol tva --range 1:9,1:9 " + data.Path,
		"count --backend clear --epsilon 1 --bbox -122.43,37.76,-122.40,37.79" + taxis,
		"count --backend clear --circle 37.775,-122.419,1km --between time=2026-03-01..2026-03-07" + taxis,
		"count --backend clear --skip-invalid --extent 99,99 --range 1:9,1:9 " + data.Path,
		"inspect " + data.Path + taxis,
		"bench --backend clear --records 100",
		"query " + square.Flag() + user,
		"status" + user,
		"budget" + user,
	} {
		requireFieldsKept(t, strings.Fields(command)...)
	}
}

func TestJSONFieldsOfVersion2AreKept(t *testing.T) {
	needVersion2(t)
	t.Parallel()
	data := newVisits(t, 1)
	count := []string{"count", data.path, "--backend", "clear", "--verify", "--zones", writeZones(t), "--map", filepath.Join(t.TempDir(), "map.html")}
	f := initWithZones(t, []string{"a", "b"}, "--backend", "clear", "--budget", "1000", "--renew", "month", "--min-holders", "1")
	holder, aggregator := f.Holder("a", data.path), f.Aggregator()
	user := []string{"--insecure-backend", "--name", fedtest.User, "--dir", f.Dir}
	for _, flags := range [][]string{inZones.flags, inCircle.flags, {circle, "--bounds"}, eachZone.flags, eachWeek.flags} {
		requireFieldsKept(t, slices.Concat(count, flags)...)
		// Holder b is down, so the answers also say who is missing.
		requireFieldsKept(t, slices.Concat([]string{"query", "--allow-partial"}, user, flags)...)
	}
	requireFieldsKept(t, append([]string{"budget"}, user...)...)
	stop(holder, aggregator)
	requireFieldsKept(t, "ledger", "show", "--dir", f.Dir)
	requireFieldsKept(t, "ledger", "show", "--dir", f.Dir, "--name", "a")
}

// requireFieldsKept runs a command with both programs, and compares the JSON that they print.
func requireFieldsKept(t *testing.T, args ...string) {
	t.Helper()
	printed := func(p fedtest.Program) []string {
		return fields(fedtest.Decode[json.RawMessage](p.Start(t, append(args, "--json")...)), "")
	}
	old := printed(released)
	require.Subset(t, printed(current), old, args)
}
