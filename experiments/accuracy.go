package experiments

import (
	"context"
	"errors"
	"math"
	"runtime/debug"
	"sync/atomic"

	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/protocol"
)

// accuracy sums up the trials of a point. Means are weighted, and nil over no trials.
type accuracy struct {
	// MeanCount is that of the true answers.
	MeanCount float64 `json:"mean_count"`
	// Empty counts the trials with a true answer of 0, which MRE cannot take.
	Empty int `json:"empty"`
	// Full counts the trials with a full sketch. They are in MAE and MRE.
	Full int      `json:"full"`
	MAE  *float64 `json:"mae"`
	MRE  *float64 `json:"mre,omitempty"`
	// MAENotFull and RMSE leave out full sketches, of which theory says nothing.
	MAENotFull *float64 `json:"mae_not_full,omitempty"`
	RMSE       compared `json:"rmse,omitzero"`
	// False is the mean number of records that the predicate wrongly accepts.
	False compared `json:"false_positives,omitzero"`

	// Points from version 1 of the journal lack the rest.

	// EmptyShare and FullShare are the shares of the placement's queries, not of the trials.
	EmptyShare *float64 `json:"empty_share,omitempty"`
	FullShare  *float64 `json:"full_share,omitempty"`
	// MAEFullAsS takes the estimate of a full sketch to be S, as the authors' script does.
	MAEFullAsS *float64  `json:"mae_full_as_s,omitempty"`
	Intervals  intervals `json:"intervals,omitzero"`
}

// intervals has those of the means of the same names.
type intervals struct {
	MeanCount  *interval `json:"mean_count,omitempty"`
	MAE        *interval `json:"mae,omitempty"`
	MRE        *interval `json:"mre,omitempty"`
	MAENotFull *interval `json:"mae_not_full,omitempty"`
	MAEFullAsS *interval `json:"mae_full_as_s,omitempty"`
	RMSE       *interval `json:"rmse,omitempty"`
	False      *interval `json:"false_positives,omitempty"`
}

// compared is a measured value beside its predictions, where there are any.
type compared struct {
	Measured  *float64 `json:"measured,omitempty"`
	Theorem   *float64 `json:"theorem,omitempty"`
	Corrected *float64 `json:"corrected,omitempty"`
}

// An observation is the result of one trial.
type observation struct {
	truth, count, weight float64
	// falsePositives is nil if the protocol does not show them.
	falsePositives     *float64
	full               bool
	theorem, corrected prediction
}

// A trialResults collects the trials of one point.
type trialResults struct {
	*setup
	observations []observation
	// refusal, once set, is why the point cannot be measured.
	refusal atomic.Pointer[error]
}

// measureAccuracy returns the outcome of each of the points, which must have the same draws.
// Each draw is made once for all of them.
func (reg *registry) measureAccuracy(ctx context.Context, u *population, seed uint64, points ...point) ([]outcome, error) {
	// Trials make much garbage beside a small heap. No time is measured here.
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	tallies, first := make([]trialResults, len(points)), newDraw(u, points[0], seed, 0)
	for i, p := range points {
		s, err := reg.newSetup(u, p)
		if err != nil {
			return nil, err
		}
		tallies[i].setup, tallies[i].observations = s, make([]observation, p.Trials)
		if err := s.runner.Check(inClear(trial{s, first}.input())); err != nil {
			tallies[i].refusal.Store(&err)
		}
	}
	err := par.For(ctx, points[0].Trials, func(number int) error {
		d := newDraw(u, points[0], seed, number)
		for i := range tallies {
			t := &tallies[i]
			if t.refusal.Load() != nil {
				continue
			}
			o, err := trial{t.setup, d}.observe(ctx)
			t.observations[number] = o
			if errors.Is(err, protocol.ErrSketchFull) {
				t.refusal.Store(&err)
			} else if err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	outcomes := make([]outcome, len(points))
	for i := range tallies {
		if t := &tallies[i]; t.refusal.Load() != nil {
			outcomes[i] = outcome{Status: refused, Cause: (*t.refusal.Load()).Error()}
		} else {
			outcomes[i] = outcome{Status: measured, Accuracy: summarize(t.observations, t.Counters, t.predicted())}
		}
		outcomes[i].Resolved = tallies[i].resolved()
	}
	return outcomes, nil
}

// predicted reports whether Theorem 1 applies: to PPRC with Bloom filters and linear counting.
func (s *setup) predicted() bool { return s.isPPRC() && s.hasBloom() && s.hasCounters() }

func (t trial) observe(ctx context.Context) (observation, error) {
	truth, _ := t.plaintext()
	count, passed, err := t.estimate(ctx)
	o := observation{truth: float64(truth), count: float64(count), weight: t.weight}
	if passed != unknown {
		o.falsePositives = new(float64(passed - truth))
	}
	if errors.Is(err, protocol.ErrSketchFull) && t.hasCounters() {
		// The estimator's value at one empty counter, the most that it can say.
		o.full, o.count, err = true, float64(t.Counters)*math.Log(float64(t.Counters)), nil
	}
	if err == nil && t.predicted() {
		o.theorem, o.corrected = t.predict(o.truth)
		*o.falsePositives, err = t.meanFalsePositives(*o.falsePositives)
	}
	return o, err
}

// meanFalsePositives returns the mean of a trial's own false positives and of those under
// further hash functions. Below an fp of 10⁻⁴ they are so rare that one filter for each trial
// would show hardly any.
func (t trial) meanFalsePositives(own float64) (float64, error) {
	const mostFilters = 20
	filters, sum, in := min(mostFilters, math.Round(5e-5/t.FP)), own, t.input()
	if filters <= 1 {
		return own, nil
	}
	for filter := range int(filters) {
		asked, err := t.askedRange(in)
		if err != nil {
			return 0, err
		}
		if filter > 0 { // The first is the trial's own.
			sum += float64(len(t.with(heldRecords{}, t.wronglyAccepted(t.box, asked.Accepts())).ids))
		}
	}
	return sum / filters, nil
}

func summarize(observations []observation, counters int, predicted bool) *accuracy {
	var truth, absolute, relative, notFull, asS, empty, full sample
	var squares, wrong [3]sample
	indicator := map[bool]float64{true: 1}
	for _, o := range observations {
		miss := math.Abs(o.count - o.truth)
		truth.add(o.truth, o.weight)
		absolute.add(miss, o.weight)
		empty.add(indicator[o.truth == 0], o.weight)
		full.add(indicator[o.full], o.weight)
		if o.truth > 0 {
			relative.add(miss/o.truth, o.weight)
		}
		if o.full {
			asS.add(math.Abs(float64(counters)-o.truth), o.weight)
		} else {
			asS.add(miss, o.weight)
			notFull.add(miss, o.weight)
			squares[0].add(miss*miss, o.weight)
		}
		if o.falsePositives != nil {
			wrong[0].add(*o.falsePositives, o.weight)
		}
		if !predicted {
			continue
		}
		for i, p := range []prediction{o.theorem, o.corrected} {
			wrong[1+i].add(p.falsePositives, o.weight)
			if !o.full {
				squares[1+i].add(p.bias*p.bias+p.variance, o.weight)
			}
		}
	}
	n := len(observations)
	return &accuracy{
		MeanCount: *truth.mean(), Empty: n - len(relative.values), Full: n - len(notFull.values),
		MAE: absolute.mean(), MRE: relative.mean(), MAENotFull: notFull.mean(), MAEFullAsS: asS.mean(),
		RMSE:       compared{squares[0].root(), squares[1].root(), squares[2].root()},
		False:      compared{wrong[0].mean(), wrong[1].mean(), wrong[2].mean()},
		EmptyShare: empty.mean(), FullShare: full.mean(),
		Intervals: intervals{
			MeanCount: truth.interval(), MAE: absolute.interval(), MRE: relative.interval(),
			MAENotFull: notFull.interval(), MAEFullAsS: asS.interval(),
			RMSE: squares[0].interval().apply(math.Sqrt), False: wrong[0].interval(),
		},
	}
}
