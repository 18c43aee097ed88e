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
	lab     *lab
	journal *journal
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
	stop
	sweep sweep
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
			asked.Experiment, asked.Quick = e.Name, r.Quick
			if !e.timed {
				asked.Trials = r.Trials
			}
			for _, s := range e.stops(asked, r.lab.seriesOf(e)...) {
				if r.chose(s) {
					jobs = append(jobs, job{asked, s, e.sweep})
				}
			}
		}
	}
	if len(jobs) == 0 {
		return nil, option.Errorf("`Protocols`, `Backends` and `At` leave no point of these experiments")
	}
	return jobs, nil
}

// chose reports whether the options leave s in.
func (o Options) chose(s stop) bool {
	return (allows(o.Protocols, s.Protocol) || strings.HasPrefix(s.Protocol, variation)) && allows(o.At, s.at) &&
		(!s.timed() || s.Backend == "" || allows(o.Backends, s.Backend))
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
	for i, j := range jobs {
		if err := r.journal.ask(j.request); err != nil {
			return err
		}
		name := fmt.Sprintf("%d/%d %s %s %s=%s", i+1, len(jobs), j.Experiment, j.series(), j.sweep.symbol, j.sweep.format(j.at))
		o, took := r.journal.outcome(j.point, r.Budget), "stored"
		if o.Status == leftOut {
			start := time.Now()
			var err error
			if o, err = r.measure(ctx, j.point, name); err != nil {
				return fmt.Errorf("point %s on %s: %w", name, j.Name, err)
			}
			if err := r.journal.store(j.point, o); err != nil {
				return err
			}
			took = fmt.Sprintf("took %.1f s", time.Since(start).Seconds())
		}
		r.Progress(fmt.Sprintf("%s on %s: %s (%s)", name, j.Name, o.brief(), took), true)
	}
	return nil
}

// series names the protocol with its backend or its placement.
func (p point) series() string {
	if !p.timed() {
		return p.Protocol + " " + p.Placement
	}
	return strings.TrimSuffix(p.Protocol+"/"+p.Backend, "/")
}

func (r *runner) measure(ctx context.Context, p point, name string) (outcome, error) {
	r.Progress(name, false)
	u, err := r.population(p)
	if err != nil {
		return outcome{}, err
	}
	if !p.timed() {
		return r.lab.measureAccuracy(ctx, u, p, r.Seed)
	}
	if p.Backend != "" && !r.warm[p.Backend] {
		r.Progress(name+": making a first key", false)
		if err := r.lab.warmUp(ctx, p.Backend); err != nil {
			return outcome{}, err
		}
		r.warm[p.Backend] = true
	}
	return r.lab.measureCost(ctx, u, p, r.Seed, r.Budget, func(at protocol.Progress) {
		if at.Stage == protocol.Answering {
			r.Progress(fmt.Sprintf("%s: holder %d of %d", name, at.Holder+1, p.Holders), false)
		}
	})
}

// warmUp makes a first key on a backend, so that no point pays for work that is
// done only once, such as a search for primes that takes a random number of seconds.
func (l *lab) warmUp(ctx context.Context, backend string) error {
	p, err := l.plugins.New(settings.Settings{Backend: backend}, []uint64{1})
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
		return "MAE " + short(*o.Accuracy.MAE)
	case o.Cost != nil:
		return fmt.Sprintf("critical path %s s, %s MB", short(o.Cost.Critical), short(float64(o.Cost.Bytes)/1e6))
	}
	return "not run: " + o.why()
}

// why says what kept a point from being measured.
func (o outcome) why() string {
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
