package cli

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzWhere(f *testing.F) {
	for _, text := range []string{"type=ebike,scooter", ` a b != "c,d", e`, "=", "a!=", "a==b"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "@") { // It would name a file.
			return
		}
		w, err := parseWhere(text, nil)
		if err != nil {
			return
		}
		column, values, _ := strings.Cut(text, "=")
		require.True(t, w.Column != "" && strings.Contains(column, w.Column))
		require.Equal(t, strings.HasSuffix(strings.TrimSpace(column), "!"), w.Not)
		require.NotEmpty(t, w.Values)
		for _, value := range w.Values {
			require.True(t, value != "" && strings.Contains(values, value))
		}
	})
}
