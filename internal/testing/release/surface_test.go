//go:build unix

package release

import (
	"encoding/json"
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

// fields lists the path of every value in a JSON text.
func fields(text json.RawMessage, path string) []string {
	all := []string{path}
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
		args := append(strings.Fields(command), "--json")
		old := fields(fedtest.Decode[json.RawMessage](released.Start(t, args...)), "")
		require.Subset(t, fields(fedtest.Decode[json.RawMessage](current.Start(t, args...)), ""), old, command)
	}
}
