package experiments

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/study/shortcut"
	"github.com/pprc-go/pprc/internal/study/sketches"
	"github.com/pprc-go/pprc/protocol"
)

// A timing is what the journal keeps of the Reports of one encrypted query, run once or more.
type timing struct {
	// Critical and CPU have the seconds of each run.
	Critical []float64 `json:"critical_path_seconds"`
	CPU      []float64 `json:"cpu_seconds"`
	totals
}

// totals are the figures that are the same in every run.
type totals struct {
	Bytes    int64 `json:"bytes"`
	KeyBytes int64 `json:"key_bytes"`
	Rounds   int   `json:"rounds"`
	// Servers is the number of parties in the aggregator's place, as under tva.
	Servers int `json:"servers,omitempty"`
	// Count is the protocol's answer, and Plaintext the true one.
	Count     int64 `json:"count"`
	Plaintext int64 `json:"plaintext"`
}

// with returns t, which may be nil, with one more run.
func (t *timing) with(r *protocol.Report, plaintext int64) *timing {
	if r == nil {
		return nil
	}
	before := cmp.Or(t, new(timing))
	return &timing{
		append(slices.Clip(before.Critical), r.CriticalPath().Seconds()),
		append(slices.Clip(before.CPU), r.CPU().Seconds()),
		totals{r.Bytes, r.KeyBytes, r.Rounds, len(r.Servers), r.Estimate.Count, plaintext},
	}
}

// A schedule says how often and for how long an encrypted query runs.
type schedule struct {
	runs int
	// budget is for each run.
	budget time.Duration
}

// measureCost adds encrypted runs to what is known of a point, until it has as many as the
// schedule says, or one outlasts the budget. A wrong answer is an error.
func (reg *registry) measureCost(ctx context.Context, u *population, p point, seed uint64, known outcome, plan schedule,
	progress func(run int, at protocol.Progress),
) (outcome, error) {
	s, err := reg.newSetup(u, p)
	if err != nil {
		return outcome{}, err
	}
	t := trial{s, timedDraw(u, p, seed)}
	holders, err := t.holders(ctx)
	if err != nil {
		return outcome{}, err
	}
	truth, _ := t.plaintext()
	for known.runs() < plan.runs {
		in := t.input()
		in.Holders, in.Progress = holders, func(at protocol.Progress) { progress(known.runs(), at) }
		if err := t.runner.Check(in); err != nil {
			return outcome{Status: refused, Cause: err.Error()}, nil
		}
		runtime.GC()
		limited, cancel := context.WithTimeout(ctx, plan.budget)
		report, err := t.runner.Count(limited, in)
		late := err != nil && limited.Err() != nil
		cancel()
		switch {
		case ctx.Err() != nil:
			return outcome{}, ctx.Err()
		case late && known.runs() > 0:
			return known, nil
		case late:
			return outcome{Status: overBudget, Budget: plan.budget.Seconds()}, nil
		case errors.Is(err, protocol.ErrSketchFull):
			return outcome{Status: refused, Cause: err.Error()}, nil
		case err != nil:
			return outcome{}, err
		}
		if err := t.verify(ctx, holders, report.Estimate); err != nil {
			return outcome{}, err
		}
		first, later := known.Cost.with(&report, truth), known.Later.with(report.Later, truth)
		known = outcome{Status: measured, Cost: first, Later: later}
	}
	return known, nil
}

// timedDraw centres a query on a record. No cost depends on the range, so it
// picks one that makes a good check: the busiest of a few, among those whose count
// is too small to fill the sketch. If there is none, it halves the side.
func timedDraw(u *population, p point, seed uint64) *draw {
	const centres = 8
	room := int64(cmp.Or(p.Counters, defaults.Counters))
	best, most := newDraw(u, p, seed, 0), int64(-1)
	for ; p.Side > 0 && most < 0; p.Side /= 2 {
		for number := range centres {
			d := newDraw(u, p, seed, number)
			if truth, _ := d.plaintext(); truth > most && truth <= room {
				best, most = d, truth
			}
		}
	}
	return best
}

// verify compares an encrypted run's count with the plaintext one under the same
// hash functions. Under another modulus other tags collide, so the two may then
// differ by the width of the interval.
func (t trial) verify(ctx context.Context, holders []*protocol.Dataset, got protocol.Estimate) error {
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
func (t trial) hasOtherModulus() bool {
	encrypted, err := protocol.New(t.backend, t.config)
	return err == nil && t.modulus != 0 && encrypted.Info().Modulus != t.modulus
}

func (t trial) expected(ctx context.Context, holders []*protocol.Dataset) (int64, error) {
	variant, ok := t.runner.(shortcut.Sketcher)
	if !ok {
		count, _, err := t.estimate(ctx)
		return count, err
	}
	e, err := sketches.Simulate(variant.SketchKind(), t.backend.Traits(), t.input().Config, holders, t.box)
	return e.Count, err
}
