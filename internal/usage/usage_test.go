//go:build unix || windows

package usage

import (
	"bytes"
	"crypto/sha256"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestWorkIsSeen(t *testing.T) {
	const size = 64 << 20
	c := Cost{Wall: time.Hour}
	stop := c.Start()
	sha256.Sum256(bytes.Repeat([]byte{1}, size))
	stop()
	require.Greater(t, c.Wall, time.Hour, "stop adds to what was there")
	require.Positive(t, c.CPU)
	require.Greater(t, PeakRSS(), int64(size))
	require.Less(t, PeakRSS(), int64(100*size), "the unit is bytes")
}
