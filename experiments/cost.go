package experiments

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/pprc-go/pprc/internal/study/shortcut"
	"github.com/pprc-go/pprc/internal/study/sketches"
	"github.com/pprc-go/pprc/protocol"
)

// A timing is what the journal keeps of the Report of one encrypted query.
type timing struct {
	Critical float64 `json:"critical_path_seconds"`
	CPU      float64 `json:"cpu_seconds"`
	Bytes    int64   `json:"bytes"`
	KeyBytes int64   `json:"key_bytes"`
	Rounds   int     `json:"rounds"`
	// Count is the protocol's answer, and Plaintext the true one.
	Count     int64 `json:"count"`
	Plaintext int64 `json:"plaintext"`
}

func newTiming(r *protocol.Report, plaintext int64) *timing {
	if r == nil {
		return nil
	}
	return &timing{
		r.CriticalPath().Seconds(), r.CPU().Seconds(), r.Bytes, r.KeyBytes, r.Rounds, r.Estimate.Count, plaintext,
	}
}

// measureCost runs one encrypted query within the budget. A wrong answer is an
// error.
func (l *lab) measureCost(ctx context.Context, u *population, p point, seed uint64, budget time.Duration,
	progress func(protocol.Progress),
) (outcome, error) {
	t := l.timedTrial(u, p, seed)
	in, err := t.input()
	if err != nil {
		return outcome{}, err
	}
	if in.Holders, err = t.holders(ctx, u.all()); err != nil {
		return outcome{}, err
	}
	if err := t.runner.Check(in); err != nil {
		return outcome{Status: refused, Cause: err.Error()}, nil
	}
	in.Progress = progress
	runtime.GC()
	limited, cancel := context.WithTimeout(ctx, budget)
	defer cancel()
	report, err := t.runner.Count(limited, in)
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
	if err := t.verify(ctx, in.Holders, report.Estimate); err != nil {
		return outcome{}, err
	}
	truth, _ := t.plaintext()
	return outcome{Status: measured, Cost: newTiming(&report, truth), Later: newTiming(report.Later, truth)}, nil
}

// timedTrial centres a query on a record. No cost depends on the range, so it
// picks one that makes a good check: the busiest of a few, among those whose count
// is too small to fill the sketch. If there is none, it halves the side.
func (l *lab) timedTrial(u *population, p point, seed uint64) *trial {
	const centres = 8
	best, most := l.newTrial(u, p, seed, 0), int64(-1)
	for smaller := p; smaller.Side > 0 && most < 0; smaller.Side /= 2 {
		for number := range centres {
			t := l.newTrial(u, smaller, seed, number)
			if truth, _ := t.plaintext(); truth > most && (!p.hasCounters() || truth <= int64(p.Counters)) {
				best, most = t, truth
			}
		}
	}
	best.point = p
	return best
}

// verify compares an encrypted run's count with the plaintext one under the same
// hash functions. Under another modulus other tags collide, so the two may then
// differ by the width of the interval.
func (t *trial) verify(ctx context.Context, holders []*protocol.Dataset, got protocol.Estimate) error {
	want, err := t.expected(ctx, holders)
	if err != nil || got.Count == want {
		return err
	}
	if max(got.Count-want, want-got.Count) <= got.High-got.Low && t.hasOtherModulus() {
		return nil
	}
	return fmt.Errorf("the encrypted run counted %d, but the plaintext run %d", got.Count, want)
}

// hasOtherModulus reports whether PPRC has another modulus on the point's backend
// than in the clear.
func (t *trial) hasOtherModulus() bool {
	in, err := t.input()
	if err != nil {
		return false
	}
	encrypted, err := protocol.New(in.Backend, in.Config)
	plain, plainErr := protocol.New(inClear(in).Backend, in.Config)
	return err == nil && plainErr == nil && encrypted.Info().Modulus != plain.Info().Modulus
}

func (t *trial) expected(ctx context.Context, holders []*protocol.Dataset) (int64, error) {
	variant, ok := t.runner.(shortcut.Sketcher)
	if !ok {
		count, _, err := t.estimate(ctx)
		return count, err
	}
	in, err := t.input()
	if err != nil {
		return 0, err
	}
	e, err := sketches.Twin(variant.SketchKind(), in.Backend.Traits(), in.Config, holders, t.box)
	return e.Count, err
}
