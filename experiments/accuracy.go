package experiments

import (
	"context"
	"errors"
	"math"
	"runtime/debug"

	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/protocol"
)

// accuracy sums up the trials of a point. A mean over no trials is nil.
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
}

// compared is a measured value beside its predictions, where there are any.
type compared struct {
	Measured  *float64 `json:"measured,omitempty"`
	Theorem   *float64 `json:"theorem,omitempty"`
	Corrected *float64 `json:"corrected,omitempty"`
}

// An observation is the result of one trial.
type observation struct {
	truth, count float64
	// falsePositives is nil if the protocol does not show them.
	falsePositives     *float64
	full               bool
	theorem, corrected prediction
}

func (l *lab) measureAccuracy(ctx context.Context, u *population, p point, seed uint64) (outcome, error) {
	// Trials make much garbage beside a small heap. No time is measured here.
	defer debug.SetGCPercent(debug.SetGCPercent(400))
	first := l.newTrial(u, p, seed, 0)
	in, err := first.input()
	if err != nil {
		return outcome{}, err
	}
	if err := first.runner.Check(inClear(in)); err != nil {
		return outcome{Status: refused, Cause: err.Error()}, nil
	}
	// Theorem 1 is about PPRC with Bloom filters and linear counting.
	_, isPPRC := first.runner.(protocol.PPRC)
	predicted := isPPRC && p.hasBloom() && p.hasCounters()
	observations, err := par.Map(ctx, p.Trials, func(number int) (o observation, _ error) {
		t := l.newTrial(u, p, seed, number)
		truth, _ := t.plaintext()
		count, passed, err := t.estimate(ctx)
		o.truth, o.count = float64(truth), float64(count)
		if passed != unknown {
			o.falsePositives = new(float64(passed - truth))
		}
		if errors.Is(err, protocol.ErrSketchFull) && p.hasCounters() {
			// The estimator's value at one empty counter, the most that it can say.
			o.full, o.count, err = true, float64(p.Counters)*math.Log(float64(p.Counters)), nil
		}
		if predicted {
			o.theorem, o.corrected = t.predict(o.truth)
		}
		return o, err
	})
	if errors.Is(err, protocol.ErrSketchFull) {
		return outcome{Status: refused, Cause: err.Error()}, nil
	}
	if err != nil {
		return outcome{}, err
	}
	return outcome{Status: measured, Accuracy: summarize(observations, predicted)}, nil
}

func summarize(observations []observation, predicted bool) *accuracy {
	var truth, absolute, relative, notFull mean
	var squares, wrong [3]mean
	for _, o := range observations {
		miss := math.Abs(o.count - o.truth)
		truth.add(o.truth)
		absolute.add(miss)
		if o.truth > 0 {
			relative.add(miss / o.truth)
		}
		if !o.full {
			notFull.add(miss)
			squares[0].add(miss * miss)
		}
		if o.falsePositives != nil {
			wrong[0].add(*o.falsePositives)
		}
		if !predicted {
			continue
		}
		for i, p := range []prediction{o.theorem, o.corrected} {
			wrong[1+i].add(p.falsePositives)
			if !o.full {
				squares[1+i].add(p.bias*p.bias + p.variance)
			}
		}
	}
	return &accuracy{
		MeanCount: *truth.value(), Empty: truth.n - relative.n, Full: truth.n - notFull.n,
		MAE: absolute.value(), MRE: relative.value(), MAENotFull: notFull.value(),
		RMSE:  compared{squares[0].root(), squares[1].root(), squares[2].root()},
		False: compared{wrong[0].value(), wrong[1].value(), wrong[2].value()},
	}
}

type mean struct {
	sum float64
	n   int
}

func (m *mean) add(v float64) { m.sum, m.n = m.sum+v, m.n+1 }

func (m mean) value() *float64 {
	if m.n == 0 {
		return nil
	}
	return new(m.sum / float64(m.n))
}

func (m mean) root() *float64 {
	if m.n == 0 {
		return nil
	}
	return new(math.Sqrt(*m.value()))
}

// A prediction describes the error of one query under the paper's profile.
type prediction struct{ falsePositives, bias, variance float64 }

// predict applies the paper's Theorem 1 and its correction, as docs/accuracy.md
// states them, to a trial whose true answer is n.
func (t *trial) predict(n float64) (theorem, corrected prediction) {
	// lines counts the held records that are in range on one axis only, by
	// their coordinate on the other.
	lines := [2]map[uint32]int{{}, {}}
	neither := 0
	for record, cell := range t.cells {
		switch x, y := within(t.box[0], cell[0]), within(t.box[1], cell[1]); {
		case !x && !y:
			neither++
		case x && y || !t.held(record):
		case x:
			lines[1][cell[1]]++
		default:
			lines[0][cell[0]]++
		}
	}
	var beside, squares int
	for _, axis := range lines {
		for _, c := range axis {
			beside, squares = beside+c, squares+c*c
		}
	}
	f, s := t.FP, float64(t.Counters)
	heldShare := 1 - math.Pow(1-t.Share, float64(t.Holders))

	r := f * f * heldShare * float64(len(t.cells))
	load := (n + r) / s
	theorem = prediction{r, r + math.Expm1(load)/2, s * math.Expm1(load)}

	// The estimator has already subtracted the sketch's own bias.
	r = f*float64(beside) + f*f*heldShare*float64(neither)
	load = (n + r) / s
	return theorem, prediction{r, r, s*(math.Expm1(load)-load) + f*(1-f)*float64(squares)}
}
