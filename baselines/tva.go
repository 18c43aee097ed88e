package baselines

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/baselines/internal/mpc"
	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/protocol"
)

// tva counts exactly, by an oblivious sort among three servers.
type tva struct{}

func (tva) Name() string { return "tva" }

func (tva) Uses() protocol.Uses { return protocol.Uses{} }

func (tva) PlainCount(distinct, _ int64) int64 { return distinct }

func (tva) ReportsLater() {}

func (tva) Check(in Input) error {
	if in.Config.Noise != nil {
		return errors.New("tva adds no noise")
	}
	in.Config = protocol.Config{Extent: in.Config.Extent, Distinct: in.Config.Distinct, Boxes: in.Config.Boxes, Sets: in.Config.Sets}
	if _, err := checkedTest(he.Traits{}, in); err != nil {
		return err
	}
	_, err := tvaLayout(in)
	return err
}

func tvaLayout(in Input) (mpc.Layout, error) {
	rows := 0
	for _, data := range in.Holders {
		rows += data.Len()
	}
	layout, err := mpc.NewLayout(in.Config.Extent, rows)
	if err != nil {
		return layout, fmt.Errorf("tva: %w", err)
	}
	return layout, nil
}

// Count sorts and asks once. The report's Later is the asking alone, which
// leaves the sorted table as it found it.
func (t tva) Count(ctx context.Context, in Input) (Report, error) {
	in, report, err := begin(t, in)
	if err != nil {
		return Report{}, err
	}
	layout, err := tvaLayout(in)
	if err != nil {
		return Report{}, err
	}
	inputs := make([]mpc.Shares, len(in.Holders))
	for i, data := range in.Holders {
		if err := ctx.Err(); err != nil {
			return Report{}, err
		}
		answering(in, i)
		stop := report.Holders[i].Start()
		inputs[i] = layout.ShareRows(data.Len(), func(yield func([16]byte, []uint32) bool) {
			data.All()(func(id protocol.Identity, cell []uint32) bool { return yield(id, cell) })
		})
		stop()
		report.Bytes += inputs[i].Size()
	}

	in.Progress(Progress{Stage: Finishing})
	var servers Cost
	stop := servers.Start()
	cluster := mpc.NewCluster(layout)
	sorting, err := cluster.Sort(ctx, inputs)
	stop()
	if err != nil {
		return Report{}, err
	}
	later, err := tvaAsk(ctx, in, layout, cluster, &servers)
	if err != nil {
		return Report{}, err
	}
	report.Estimate, report.User, report.Servers, report.Later = later.Estimate, later.User, tvaServers(servers), &later
	// The holders' shares travel in the same round as the user's.
	report.Rounds = sorting.Rounds + later.Rounds
	report.Bytes += sorting.Bytes + later.Bytes
	return report, nil
}

// tvaAsk runs one query on a sorted table, and adds the servers' time to total.
func tvaAsk(ctx context.Context, in Input, layout mpc.Layout, cluster *mpc.Cluster, total *Cost) (Report, error) {
	var report Report
	stop := report.User.Start()
	query := layout.ShareBoxes(tvaSpans(in))
	stop()

	var servers Cost
	stop = servers.Start()
	replies, traffic, err := cluster.Count(ctx, query)
	stop()
	if err != nil {
		return Report{}, err
	}
	total.Wall, total.CPU = total.Wall+servers.Wall, total.CPU+servers.CPU

	stop = report.User.Start()
	count, err := mpc.Open(replies)
	stop()
	report.Estimate = protocol.Estimate{Count: int64(count), Low: int64(count), High: int64(count), Exact: true}
	report.Servers = tvaServers(servers)
	report.Rounds = traffic.Rounds + 2 // The query and the replies.
	report.Bytes = query.Size() + traffic.Bytes + replies.Size()
	return report, err
}

// tvaServers divides the cost of the three servers, which do the same work at
// the same time.
func tvaServers(all Cost) []Cost {
	return slices.Repeat([]Cost{{Wall: all.Wall, CPU: all.CPU / 3}}, 3)
}

// tvaSpans clips checked boxes to the grid, and pads them with empty ones.
func tvaSpans(in Input) [][]mpc.Span {
	boxes := make([][]mpc.Span, max(in.Config.Boxes, 1))
	for b := range boxes {
		boxes[b] = slices.Repeat([]mpc.Span{{Empty: true}}, len(in.Config.Extent))
	}
	for b, box := range in.Boxes {
		for axis, interval := range box {
			last := uint32(in.Config.Extent[axis] - 1)
			switch {
			case interval.Lo <= last:
				boxes[b][axis] = mpc.Span{Lo: interval.Lo, Hi: min(interval.Hi, last)}
			case interval.Lo > interval.Hi:
				boxes[b][axis] = mpc.Span{Hi: min(interval.Hi, last)}
			}
		}
	}
	return boxes
}
