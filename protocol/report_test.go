//go:build unix || windows

package protocol_test

import (
	"bytes"
	"crypto/sha256"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/protocol"
)

func TestCostSeesWork(t *testing.T) {
	c := protocol.Cost{Wall: time.Hour}
	stop := c.Start()
	sha256.Sum256(bytes.Repeat([]byte{1}, 64<<20))
	stop()
	require.Greater(t, c.Wall, time.Hour, "stop adds to what was there")
	require.Positive(t, c.CPU)
}
