package setting

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestParse(t *testing.T) {
	for text, want := range map[string][]Setting{
		"she":                         nil,
		"she( )":                      nil,
		"bloom(fp=1e-05, hashes = 3)": {{"fp", "1e-05"}, {"hashes", "3"}},
	} {
		got, err := Parse(text)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	for text, cause := range map[string]string{
		"a(b=1":      "closing parenthesis",
		"a(b=1)c":    "closing parenthesis",
		"a(b)":       `expected setting=value, not "b"`,
		"a(b=1,)":    `not ""`,
		"a(b=1|2)":   "expected setting=value",
		"a(b=(1))":   "expected setting=value",
		"a(b=1,b=1)": "b is set twice",

		strings.Repeat("a", MaxText+1): "longer than 1024 bytes",
	} {
		_, err := Parse(text)
		require.ErrorContains(t, err, cause, text)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"she", "bgv(logn=13,logq=auto)", "bloom(fp=0.1, hashes=3)", "a(b=", "()"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		settings, err := Parse(text)
		if err != nil {
			return
		}
		written := Format(Name(text), settings)
		again, err := Parse(written)
		require.NoError(t, err)
		require.Equal(t, settings, again)
		require.Equal(t, Name(text), Name(written))
	})
}
