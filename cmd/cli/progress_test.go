package cli

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/protocol"
)

func TestStatusLine(t *testing.T) {
	var out strings.Builder
	line := &statusLine{w: &out}
	follow := line.follow(4)
	follow(protocol.Progress{Stage: protocol.Answering, Holder: 1, Done: 0.5})
	follow(protocol.Progress{Stage: protocol.Answering, Holder: 1, Done: 0.501})
	line.clear()
	const text = "counting: 37%, holder 2 of 4"
	require.Equal(t, "\r"+text+"\r\r"+strings.Repeat(" ", len(text))+"\r", out.String())
}
