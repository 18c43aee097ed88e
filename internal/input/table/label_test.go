package table

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzLabel(f *testing.F) {
	line := Label{Shard: 1, Shards: 2, Records: 3, Total: 4, Split: [16]byte{5}}.WithChecksum(nil).String()
	f.Add(line)
	f.Add(line[:len(line)-2])
	f.Fuzz(func(t *testing.T, text string) {
		l, err := parseLabel(text)
		if err != nil {
			require.NotEqual(t, line, text)
			return
		}
		require.Equal(t, text, l.String())
		require.Less(t, l.Shard, l.Shards)
	})
}
