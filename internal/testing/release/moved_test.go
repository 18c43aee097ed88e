package release

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/protocol"
)

// outside is a Protocol as a program wrote it against the release.
type outside struct{}

func (outside) Name() string                { return "outside" }
func (outside) Check(baselines.Input) error { return nil }

func (outside) Count(_ context.Context, in baselines.Input) (baselines.Report, error) {
	in.Progress(baselines.Progress{Stage: baselines.Finishing, Holder: int(1), Done: float64(1)})
	cost := baselines.Cost{Wall: time.Second, CPU: time.Minute}
	return baselines.Report{
		Estimate: protocol.Estimate{}, User: cost, Aggregator: cost,
		Holders: []baselines.Cost{cost}, Servers: []baselines.Cost{cost},
		Rounds: int(4), Bytes: int64(1), KeyBytes: int64(1), Later: new(baselines.Report),
	}, nil
}

// These types are now aliases, which apidiff cannot follow. So this uses every
// field, method and constant that they were released with.
func TestTypesThatMovedKeepTheirShape(t *testing.T) {
	var seen baselines.Progress
	report, err := baselines.Protocol(outside{}).Count(t.Context(), baselines.Input{
		Backend: he.Backend(nil), Config: protocol.Config{}, Holders: []*protocol.Dataset{}, Boxes: []protocol.Box{},
		Progress: func(p baselines.Progress) { seen = p },
	})
	require.NoError(t, err)
	require.True(t, seen != baselines.Progress{} && report.User == report.Aggregator, "both can be compared")
	require.Equal(t, [2]time.Duration{4 * time.Second, 4 * time.Minute}, [2]time.Duration{report.CriticalPath(), report.CPU()})
	require.Equal(t, []baselines.Stage{0, 1, 2, 3},
		[]baselines.Stage{baselines.GeneratingKeys, baselines.Asking, baselines.Answering, baselines.Finishing})
}
