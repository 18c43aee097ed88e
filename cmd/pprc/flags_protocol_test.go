package main

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

func TestFullSketchOfTheLargestSize(t *testing.T) {
	flags := settingsFlags{chosen: settings.Settings{Sketch: settings.Linear, Counters: new(65536)}}
	s, err := flags.resolve(1)
	require.NoError(t, err)
	err = (&protocolFlag{baselines.PPRC()}).explain(protocol.ErrSketchFull, s)
	require.ErrorIs(t, err, protocol.ErrSketchFull)
	require.ErrorContains(t, err, "hint: ask about a smaller region, or use --sketch powersum")
}
