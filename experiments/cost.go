package experiments

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/internal/study/sketches"
	"github.com/pprc-go/pprc/protocol"
)

// cost is that of one encrypted query.
type cost struct {
	Critical float64 `json:"critical_path_seconds"`
	CPU      float64 `json:"cpu_seconds"`
	Bytes    int64   `json:"bytes"`
	KeyBytes int64   `json:"key_bytes"`
	Rounds   int     `json:"rounds"`
	// Count is the protocol's answer, and Plaintext the true one.
	Count     int64 `json:"count"`
	Plaintext int64 `json:"plaintext"`
}

func newCost(r *baselines.Report, plaintext int64) *cost {
	if r == nil {
		return nil
	}
	return &cost{r.CriticalPath().Seconds(), r.CPU().Seconds(), r.Bytes, r.KeyBytes, r.Rounds, r.Estimate.Count, plaintext}
}

// measureCost runs one encrypted query within the budget. A wrong answer is an
// error.
func measureCost(ctx context.Context, u *population, p point, seed uint64, budget time.Duration, progress func(baselines.Progress)) (outcome, error) {
	t := timedTrial(u, p, seed)
	runs, err := t.protocol()
	if err != nil {
		return outcome{}, err
	}
	in, err := t.input()
	if err != nil {
		return outcome{}, err
	}
	if in.Holders, err = t.holders(ctx, u.all()); err != nil {
		return outcome{}, err
	}
	if err := runs.Check(in); err != nil {
		return outcome{Status: refused, Cause: err.Error()}, nil
	}
	in.Progress = progress
	runtime.GC()
	limited, cancel := context.WithTimeout(ctx, budget)
	defer cancel()
	report, err := runs.Count(limited, in)
	switch {
	case ctx.Err() != nil:
		return outcome{}, ctx.Err()
	case err != nil && limited.Err() != nil:
		return outcome{Status: overBudget, Budget: budget.Seconds()}, nil
	case errors.Is(err, protocol.ErrSketchFull):
		return outcome{Status: refused, Cause: err.Error()}, nil
	case err != nil:
		return outcome{}, err
	}
	if err := t.verify(ctx, in.Holders, report.Estimate.Count); err != nil {
		return outcome{}, err
	}
	truth, _ := t.plaintext()
	return outcome{Status: measured, Cost: newCost(&report, truth), Later: newCost(report.Later, truth)}, nil
}

// timedTrial centres a query on a record. No cost depends on the range, so it
// picks one that makes a good check: the busiest of a few, among those whose count
// is too small to fill the sketch. If there is none, it halves the side.
func timedTrial(u *population, p point, seed uint64) *trial {
	const centres = 8
	best, most := newTrial(u, p, seed, 0), int64(-1)
	for smaller := p; smaller.Side > 0 && most < 0; smaller.Side /= 2 {
		for number := range centres {
			t := newTrial(u, smaller, seed, number)
			if truth, _ := t.plaintext(); truth > most && (!p.hasCounters() || truth <= int64(p.Counters)) {
				best, most = t, truth
			}
		}
	}
	best.point = p
	return best
}

// verify compares an encrypted run's count with the plaintext one under the same
// hash functions.
func (t *trial) verify(ctx context.Context, holders []*protocol.Dataset, count int64) error {
	want, err := t.expected(ctx, holders)
	if err == nil && count != want {
		err = fmt.Errorf("the encrypted run counted %d, but the plaintext run %d", count, want)
	}
	return err
}

func (t *trial) expected(ctx context.Context, holders []*protocol.Dataset) (int64, error) {
	if !t.isVariant() {
		count, _, err := t.estimate(ctx)
		return count, err
	}
	in, err := t.input()
	if err != nil {
		return 0, err
	}
	e, err := sketches.Twin(sketches.Kind(t.Protocol), in.Backend.Traits(), in.Config, holders, t.box)
	return e.Count, err
}
