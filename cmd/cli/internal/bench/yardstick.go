package bench

import (
	"context"
	"fmt"

	"github.com/pprc-go/pprc/cmd/cli/internal/bench/paper"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/machine"
	"github.com/pprc-go/pprc/protocol"
)

// A Comparison sets a whole default count beside the paper's work on the same records.
type Comparison struct {
	Machine machine.Machine
	// Count is the last of the counts, and Seconds their CPU time.
	Count      Count
	Seconds    Spread
	Yardsticks []Yardstick
}

// A Yardstick is the work of package paper under a modulus of so many Bits.
type Yardstick struct {
	Bits int `json:"bits"`
	// Seconds is its CPU time, and Ratio that over the count's in the same turn.
	Seconds Spread `json:"cpu_seconds"`
	Ratio   Spread `json:"ratio"`
}

// Compare times the count and the yardsticks in turn, o.Repeat times, so that a machine whose
// speed drifts favours neither. It ignores what o says of settings and cases.
//
// The count pays for its keys and for every role in the guarded rounds. A yardstick pays only
// for the holders' loop over their records. Neither pays for making the records.
func Compare(ctx context.Context, o Options) (Comparison, error) {
	return o.compare(ctx, settings.Settings{})
}

func (o Options) compare(ctx context.Context, s settings.Settings) (Comparison, error) {
	if err := o.check(); err != nil {
		return Comparison{}, err
	}
	s, err := o.Plugins.Resolve(s)
	if err != nil {
		return Comparison{}, err
	}
	// The sizes are those of the paper, and of its authors' program.
	c := Comparison{Machine: machine.This(), Yardsticks: []Yardstick{{Bits: 8192}, {Bits: 4096}}}
	show := o.Progress
	for turn := range o.Repeat {
		o.Progress = func(step string) { show(fmt.Sprintf("turn %d of %d, %s", turn+1, o.Repeat, step)) }
		c.Count, err = o.count(ctx, s, Box)
		if err != nil {
			return Comparison{}, err
		}
		if err := c.Count.Check(); err != nil {
			return Comparison{}, err
		}
		ours := c.Count.Total.CPU.Seconds()
		if ours == 0 {
			return Comparison{}, fmt.Errorf("%s does not tell a process its CPU time", c.Machine.OS)
		}
		c.Seconds.add(ours)
		for i := range c.Yardsticks {
			y := &c.Yardsticks[i]
			cost, err := o.yardstick(ctx, y.Bits)
			if err != nil {
				return Comparison{}, fmt.Errorf("the yardstick at %d bits: %w", y.Bits, err)
			}
			y.Seconds.add(cost.CPU.Seconds())
			y.Ratio.add(cost.CPU.Seconds() / ours)
		}
	}
	return c, nil
}

func (o Options) yardstick(ctx context.Context, bits int) (cost protocol.Cost, _ error) {
	holders, _, err := generate(ctx, protocol.ByID, o.Holders, o.Records)
	if err != nil {
		return cost, err
	}
	query := paper.NewQuery(bits, square())
	for i, data := range holders {
		o.Progress(fmt.Sprintf("yardstick at %d bits: holder %d of %d", bits, i+1, len(holders)))
		stop := cost.Start()
		sketch, err := query.Answer(ctx, data)
		stop()
		if err != nil {
			return cost, err
		}
		if err := query.Check(sketch, data); err != nil {
			return cost, err
		}
	}
	return cost, nil
}
