package cli

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
)

func TestNamesMayHaveCommas(t *testing.T) {
	known := []string{"Washington", "Washington, D.C.", `The "Hill"`}
	for text, want := range map[string]pprc.In{
		"a, b":                           {"a", "b"},
		"a,washington, D.C.,Washington":  {"a", "washington, D.C.", "Washington"},
		`"Wash, DC","b",The "Hill",Bath`: {"Wash, DC", "b", `The "Hill"`, "Bath"},
	} {
		got, err := splitNames("in", []string{text}, known)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	_, err := splitNames("in", []string{"a,,b"}, known)
	require.ErrorContains(t, err, "empty name")
}

func FuzzSplitNames(f *testing.F) {
	f.Add(`a,"b,c",d`, "a,b")
	f.Fuzz(func(t *testing.T, text, known string) {
		names, _ := splitNames("in", []string{text}, []string{known})
		for _, name := range names {
			require.True(t, name != "" && strings.Contains(text, name))
		}
	})
}
