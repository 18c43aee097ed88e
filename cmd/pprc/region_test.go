package main

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
)

// FuzzRegion checks that whatever parses is valid, and survives being printed.
func FuzzRegion(f *testing.F) {
	for _, seed := range []string{"1:2,3:4", "0:4294967295, 7:7", "2:1,0:0", "4096", "1,4294967296", ":,:"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if box, err := parseRange(text); err == nil {
			require.True(t, box[0].Lo <= box[0].Hi && box[1].Lo <= box[1].Hi)
			again, err := parseRange(fmt.Sprintf("%d:%d,%d:%d", box[0].Lo, box[0].Hi, box[1].Lo, box[1].Hi))
			require.NoError(t, err)
			require.Equal(t, box, again)
		}
		if extent, err := parseExtent(text); err == nil {
			require.NotContains(t, extent, uint64(0))
			again, err := parseExtent(fmt.Sprintf("%d,%d", extent[0], extent[1]))
			require.NoError(t, err)
			require.Equal(t, extent, again)
		}
	})
}
