package experiments

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/study/machine"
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
	// User, Holder and Aggregator have the CPU seconds of the role in each run, Holder being the
	// mean over the holders. Runs from versions 1 and 2 of the journal have none.
	User       []float64 `json:"user_cpu_seconds,omitempty"`
	Holder     []float64 `json:"holder_cpu_seconds,omitempty"`
	Aggregator []float64 `json:"aggregator_cpu_seconds,omitempty"`
	// Peak has the most bytes of memory that each run of a probed point added to the process.
	Peak []float64 `json:"peak_bytes,omitempty"`
	// Noise is the largest of any run of a probed point, if its backend can measure that.
	Noise *noise `json:"noise,omitempty"`
	// FalsePositives counts the records outside the range that the predicate accepted, where that is known.
	FalsePositives *int64 `json:"false_positives,omitempty"`
}

// noise is log₂ of the noise before sealing, and of the noise at which decryption would fail.
type noise struct {
	Bits float64 `json:"bits"`
	Room float64 `json:"room"`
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
	next := *cmp.Or(t, new(timing))
	add := func(runs *[]float64, took time.Duration) { *runs = append(slices.Clip(*runs), took.Seconds()) }
	add(&next.Critical, r.CriticalPath())
	add(&next.CPU, r.CPU())
	add(&next.User, r.User.CPU)
	add(&next.Holder, cpuOf(r.Holders)/time.Duration(max(1, len(r.Holders))))
	add(&next.Aggregator, r.Aggregator.CPU+cpuOf(r.Servers))
	next.totals = totals{r.Bytes, r.KeyBytes, r.Rounds, len(r.Servers), r.Estimate.Count, plaintext}
	measured := noise{r.NoiseBits, r.NoiseRoom}
	if measured.Room > 0 && (next.Noise == nil || measured.Bits > next.Noise.Bits) {
		next.Noise = &measured
	}
	return &next
}

func cpuOf(parties []protocol.Cost) (total time.Duration) {
	for _, c := range parties {
		total += c.CPU
	}
	return total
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
		in.Holders, in.MeasureNoise = holders, p.Probed
		in.Progress = func(at protocol.Progress) { progress(known.runs(), at) }
		if err := t.runner.Check(in); err != nil {
			return outcome{Status: refused, Cause: err.Error(), Resolved: s.resolved()}, nil
		}
		limited, cancel := context.WithTimeout(ctx, plan.budget)
		report, peak, err := t.count(limited, in)
		late := err != nil && limited.Err() != nil
		cancel()
		switch {
		case ctx.Err() != nil:
			return outcome{}, ctx.Err()
		case late && known.runs() > 0:
			return known, nil
		case late:
			return outcome{Status: overBudget, Budget: plan.budget.Seconds(), Resolved: s.resolved()}, nil
		case errors.Is(err, protocol.ErrSketchFull) || errors.Is(err, he.ErrCircuit):
			return outcome{Status: refused, Cause: err.Error(), Resolved: s.resolved()}, nil
		case err != nil:
			return outcome{}, err
		}
		passed, err := t.verify(ctx, holders, report.Estimate)
		if err != nil {
			return outcome{}, err
		}
		first, later := known.Cost.with(&report, truth), known.Later.with(report.Later, truth)
		if p.Probed {
			first.Peak = append(slices.Clip(first.Peak), float64(peak))
		}
		if passed != unknown {
			first.FalsePositives = new(passed - truth)
		}
		known = outcome{Status: measured, Cost: first, Later: later, Resolved: s.resolved().after(s.backend.Traits(), report.Scheme)}
	}
	return known, nil
}

// count makes one encrypted run. At a probed point it also returns the peak of memory, in bytes.
func (t trial) count(ctx context.Context, in protocol.Input) (report protocol.Report, peak int64, err error) {
	run := func() { report, err = t.runner.Count(ctx, in) }
	if t.Probed {
		peak = machine.PeakDuring(run)
	} else {
		runtime.GC()
		run()
	}
	return report, peak, err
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
// differ by the width of the interval. It returns how many records pass the predicate, or unknown.
func (t trial) verify(ctx context.Context, holders []*protocol.Dataset, got protocol.Estimate) (passed int64, _ error) {
	want, passed, err := t.expected(ctx, holders)
	if err != nil || got.Count == want {
		return passed, err
	}
	if max(got.Count-want, want-got.Count) <= got.High-got.Low && t.hasOtherModulus() {
		return passed, nil
	}
	return passed, fmt.Errorf("the encrypted run counted %d, but the plaintext run %d", got.Count, want)
}

// hasOtherModulus reports whether PPRC has another modulus on the point's backend
// than in the clear.
func (t trial) hasOtherModulus() bool {
	encrypted, err := protocol.New(t.backend, t.config)
	return err == nil && t.modulus != 0 && encrypted.Info().Modulus != t.modulus
}

func (t trial) expected(ctx context.Context, holders []*protocol.Dataset) (count, passed int64, _ error) {
	variant, ok := t.runner.(shortcut.Sketcher)
	if !ok {
		return t.estimate(ctx)
	}
	asked, err := t.askedRange(t.input())
	if err != nil {
		return 0, 0, err
	}
	e, err := sketches.Simulate(variant.SketchKind(), t.backend.Traits(), t.input().Config, holders, t.box)
	return e.Count, int64(len(t.passed(asked).ids)), err
}
