package experiments

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/input/generate"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// A runner measures points, one at a time.
type runner struct {
	Options
	registry *registry
	journal  *journal
	// populations are by Data and Records, as a point names them.
	populations map[source]*population
	// warm has the backends that have made a first key.
	warm map[string]bool
}

type source struct {
	data    string
	records int
}

// A job is a point to measure, and what it is for.
type job struct {
	request
	sweepPoint
	sweep sweep
	// runs is the number of encrypted runs that it needs.
	runs int
}

// plan lists the chosen points, and prepares the data that is not generated.
func (r *runner) plan() ([]job, error) {
	sets, err := r.prepare()
	if err != nil {
		return nil, err
	}
	var jobs []job
	for _, e := range catalogue {
		if !slices.Contains(r.Names, e.Name) && !slices.Contains(r.Names, "all") {
			continue
		}
		requests := sets
		if e.Name == costScale {
			requests = []request{{Name: generate.Uniform, Data: generate.Uniform}}
		}
		for _, asked := range requests {
			asked.Experiment, asked.Quick, asked.Overrides = e.Name, r.Quick, r.overrides().without(e.sweep)
			if !e.timed {
				asked.Trials = r.Trials
			}
			for _, s := range e.sweepPoints(asked, r.registry.seriesOf(e)...) {
				if r.includes(e, s) {
					jobs = append(jobs, job{asked, s, e.sweep, r.Repeat})
				}
				if s.Placement == centred && e.priced && r.includes(e, s.encrypted()) {
					jobs = append(jobs, job{asked, s.encrypted(), e.sweep, 1})
				}
			}
		}
	}
	if len(jobs) == 0 {
		return nil, option.Errorf("`Protocols`, `Backends` and `At` leave no point of these experiments")
	}
	for _, j := range jobs {
		if _, err := r.registry.plugins.Resolve(r.registry.designs[j.Protocol].settings(j.point)); err != nil {
			return nil, err
		}
	}
	return jobs, r.overrides().checkUsed(jobs)
}

// includes reports whether the options leave s in.
func (r *runner) includes(e experiment, s sweepPoint) bool {
	return (allows(r.Protocols, s.Protocol) || strings.HasPrefix(s.Protocol, variation)) && (!e.swept() || allows(r.At, s.at)) &&
		(!s.timed() || s.Backend == "" || allows(r.registry.chosen, s.Backend))
}

func allows[T comparable](chosen []T, value T) bool {
	return len(chosen) == 0 || slices.Contains(chosen, value)
}

// prepare returns a request with the name, digest and size of each set of data.
func (r *runner) prepare() (sets []request, _ error) {
	r.populations = map[source]*population{}
	for _, data := range r.Data {
		set := request{Name: printable(data.Name), Data: data.Name, Records: sizeFor(r.Quick).records}
		if len(data.Cells) > 0 {
			u := newPopulation(data.Cells)
			set.Data, set.Records = u.digest(), len(data.Cells)
			r.populations[source{set.Data, set.Records}] = u
		} else if data.Cells != nil || !slices.Contains(generate.Kinds(), data.Name) {
			return nil, fmt.Errorf("data %q has no records", data.Name)
		}
		if !slices.ContainsFunc(sets, func(other request) bool { return other.Data == set.Data }) {
			sets = append(sets, set)
		}
	}
	return sets, nil
}

func (r *runner) population(p point) (*population, error) {
	key := source{p.Data, p.Records}
	if r.populations[key] == nil {
		cells, err := generate.Cells(p.Data, p.Records, r.Seed)
		if err != nil {
			return nil, err
		}
		r.populations[key] = newPopulation(cells)
	}
	return r.populations[key], nil
}

func (r *runner) run(ctx context.Context, jobs []job) error {
	// early has the points that were measured before their turn, with the number of that job.
	early := map[point]int{}
	for i, j := range jobs {
		if err := r.journal.ask(j.request); err != nil {
			return err
		}
		name := fmt.Sprintf("%d/%d %s %s", i+1, len(jobs), j.Experiment, j.series())
		if j.sweep.symbol != "" {
			name += fmt.Sprintf(" %s=%s", j.sweep.symbol, j.sweep.format(j.at))
		}
		took := "stored"
		if points := r.pendingPoints(jobs[i:]); points != nil {
			start := time.Now()
			outcomes, err := r.measure(ctx, j, points, name)
			if err != nil {
				return fmt.Errorf("point %s on %s: %w", name, j.Name, err)
			}
			for k, p := range points {
				if err := r.journal.store(p, outcomes[k]); err != nil {
					return err
				}
				early[p] = i + 1
			}
			took = fmt.Sprintf("took %.1f s", time.Since(start).Seconds())
		} else if with, ok := early[j.point]; ok {
			took = fmt.Sprintf("measured with %d", with)
		}
		delete(early, j.point)
		o := r.journal.outcome(j.point, r.Budget)
		r.Progress(fmt.Sprintf("%s on %s: %s (%s)", name, j.Name, o.brief(), took), true)
	}
	return nil
}

// pendingPoints returns the points to measure for the first of the jobs: none if the journal has its
// own, and else that one. Under accuracy, the later points that lack the same draws come too.
func (r *runner) pendingPoints(jobs []job) (points []point) {
	first := jobs[0]
	if o := r.journal.outcome(first.point, r.Budget); o.Status != leftOut && (o.Cost == nil || o.runs() >= first.runs) {
		return nil
	}
	if first.timed() {
		return []point{first.point}
	}
	for _, j := range jobs {
		if j.drawn() == first.drawn() && !slices.Contains(points, j.point) &&
			r.journal.outcome(j.point, r.Budget).Status == leftOut {
			points = append(points, j.point)
		}
	}
	return points
}

// series names the protocol with its backend or its placement.
func (p point) series() string {
	if !p.timed() {
		return p.Protocol + " " + p.Placement
	}
	return strings.TrimSuffix(p.Protocol+"/"+p.Backend, "/")
}

func (r *runner) measure(ctx context.Context, j job, points []point, name string) ([]outcome, error) {
	r.Progress(name, false)
	u, err := r.population(j.point)
	if err != nil {
		return nil, err
	}
	if !j.timed() {
		return r.registry.measureAccuracy(ctx, u, r.Seed, points...)
	}
	if j.Backend != "" && !r.warm[j.Backend] {
		r.Progress(name+": making a first key", false)
		if err := r.registry.warmUp(ctx, j.Backend); err != nil {
			return nil, err
		}
		r.warm[j.Backend] = true
	}
	progress := func(run int, at protocol.Progress) {
		if at.Stage == protocol.Answering {
			r.Progress(fmt.Sprintf("%s: run %d of %d, holder %d of %d",
				name, run+1, j.runs, at.Holder+1, j.Holders), false)
		}
	}
	known := r.journal.outcome(j.point, r.Budget)
	o, err := r.registry.measureCost(ctx, u, j.point, r.Seed, known, schedule{j.runs, r.Budget}, progress)
	return []outcome{o}, err
}

// warmUp makes a first key on a backend, so that no point pays for work that is
// done only once, such as a search for primes that takes a random number of seconds.
func (reg *registry) warmUp(ctx context.Context, backend string) error {
	p, err := reg.plugins.New(settings.Settings{Backend: backend}, []uint64{1})
	if err == nil {
		_, err = p.NewUser(ctx)
	}
	if errors.Is(err, he.ErrCircuit) {
		return nil // It may still suit the point's own settings.
	}
	return err
}

// brief gives the main figure, or why there is none.
func (o outcome) brief() string {
	switch {
	case o.Accuracy != nil:
		return "MAE " + short(*o.Accuracy.MAE) + o.Accuracy.Intervals.MAE.suffixText()
	case o.Cost != nil:
		return fmt.Sprintf("critical path %s s, %s MB",
			short(median(o.Cost.Critical)), short(float64(o.Cost.Bytes)/1e6))
	}
	return "not run: " + o.reason()
}

// reason says what kept a point from being measured.
func (o outcome) reason() string {
	switch o.Status {
	case overBudget:
		return fmt.Sprintf("over the budget of %s s", plain(o.Budget))
	case skipped:
		return fmt.Sprintf("a smaller point was over the budget of %s s", plain(o.Budget))
	case refused:
		return "refused: " + o.Cause
	case leftOut:
		return "left out"
	}
	return ""
}
