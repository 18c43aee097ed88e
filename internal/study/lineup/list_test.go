package lineup

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSplit(t *testing.T) {
	for list, want := range map[string][]string{
		"she, bfv":                        {"she", "bfv"},
		"bgv(logn=13, logq = 218),she":    {"bgv(logn=13,logq=218)", "she"},
		"a,mine(levels=8|16,wide=yes|no)": {"a", "mine(levels=8,wide=yes)", "mine(levels=8,wide=no)", "mine(levels=16,wide=yes)", "mine(levels=16,wide=no)"},
	} {
		names, err := Split(list)
		require.NoError(t, err)
		require.Equal(t, want, names)
	}
	for list, cause := range map[string]string{
		"": "empty", "she,": "empty", "bgv(logn=13,she": "closing", "a((b))": "closing", "a)": "comma", "a(b=1)c": "comma",
		"a(" + strings.Repeat("b=1|2,", 60) + ")": "more than 256",
	} {
		_, err := Split(list)
		require.ErrorContains(t, err, cause, list)
	}
}

// FuzzSplit checks that each name that comes out stands for itself alone.
func FuzzSplit(f *testing.F) {
	f.Add("she, bgv(logn=13|14, logq=218)")
	f.Fuzz(func(t *testing.T, list string) {
		names, _ := Split(list)
		for _, name := range names {
			again, err := Split(name)
			require.NoError(t, err)
			require.Equal(t, []string{name}, again)
		}
	})
}
