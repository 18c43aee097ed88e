// Package experiments repeats the evaluation of the PPRC paper on any data: the
// error, time and traffic of PPRC and its baselines, as CSV files, LaTeX tables,
// plots and an HTML report. docs/experiments.md gives the method.
//
// Times are those of the process, so nothing else should run meanwhile.
package experiments

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pprc-go/pprc/internal/base/setting"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/input/generate"
	"github.com/pprc-go/pprc/internal/study/machine"
)

// An Experiment varies one setting, and measures either error or cost.
type Experiment struct {
	Name, Summary string
}

// List returns every experiment, in the order of the report.
func List() []Experiment {
	list := make([]Experiment, len(catalogue))
	for i, e := range catalogue {
		list[i] = e.Experiment
	}
	return list
}

// Data is the set of records from which holders are drawn.
type Data struct {
	// Name labels the results.
	Name string
	// Cells has the place of each distinct record, on a grid of 20 m. If it is
	// nil, Name must be "uniform" or "clustered", and the records are generated.
	Cells [][2]uint32
}

// Options choose what [Run] measures. Errors name an option in backquotes.
type Options struct {
	// Names are names from [List], or "all".
	Names []string
	// Data is "clustered" if empty. cost-scale always generates its own.
	Data []Data
	// Out is the folder of the journal and the results.
	Out string
	// Seed decides generated records, holders, queries and hash functions.
	Seed uint64
	// Quick shrinks the data, the settings and the defaults, to try things out.
	Quick bool
	// Trials is the number of queries behind a point of accuracy. Zero means
	// 2,000, or 10 under Quick.
	Trials int
	// Budget is the most time for one encrypted run. Zero means two minutes.
	Budget time.Duration
	// Repeat is the number of encrypted runs behind a time, which is their median. Zero
	// means 3, or 1 under Quick. A stored point that has fewer gets more.
	Repeat int
	// Network, such as "2Gbit,1ms", is the rate and the one-way delay of every link. If it is
	// not empty, the results also have the times under that model. It changes no measurement.
	Network string
	// Protocols, Backends and At, unless empty, leave out the points of other
	// protocols, the encrypted runs on other backends, and the points at other
	// values of the setting that varies. A backend may have settings, as in
	// "she(prime-bits=3072)", and may be named several times with different ones.
	Protocols, Backends []string
	At                  []float64
	// Predicates and Sketches add a series for PPRC with each pair of these
	// names, whatever Protocols says. An empty list stands for the default. A name
	// may have settings, as in "mine(levels=16)".
	Predicates, Sketches []string
	// FP, Hashes, MaxSide, Counters and ExactUpTo are as in [pprc.Settings]. Each one that is not
	// zero goes to every series that has it, on every backend, except in an experiment that
	// varies it. Results under other values than the experiments' own are reported apart.
	FP                                   float64
	Hashes, MaxSide, Counters, ExactUpTo int
	// Plugins adds backends and protocols, which are measured beside those that
	// come with pprc, and names for Predicates and Sketches. A protocol must be
	// safe for concurrent use, and take from Config.Rand all the random bytes
	// that decide its count.
	Plugins pprc.Plugins
	// Version names the program. A folder takes results of one version only.
	Version string
	// Progress, if not nil, is told of each point as it starts and once it has
	// finished, by one goroutine at a time.
	Progress func(text string, finished bool)
}

const maxTrials, maxRepeat = 1_000_000, 1000

// Run measures the points that the journal in o.Out lacks, storing each at once.
// It then writes the results of every experiment that the journal has been asked
// for. It refuses a journal of another seed, version or machine.
func Run(ctx context.Context, o Options) (err error) {
	if err := o.normalize(); err != nil {
		return err
	}
	links, err := parseNetwork(o.Network)
	if err != nil {
		return err
	}
	r := runner{Options: o, warm: map[string]bool{}}
	r.registry, err = newRegistry(o)
	if err != nil {
		return err
	}
	jobs, err := r.plan()
	if err != nil {
		return err
	}
	r.journal, err = openJournal(o.Out, origin{o.Seed, o.Version, machine.This()})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, r.journal.close()) }()
	if err := r.run(ctx, jobs); err != nil {
		return err
	}
	return results{r.journal, links}.write(ctx, o.Out)
}

func (o *Options) normalize() error {
	size := sizeFor(o.Quick)
	o.Trials, o.Budget = cmp.Or(o.Trials, size.trials), cmp.Or(o.Budget, defaultBudget)
	o.Repeat = cmp.Or(o.Repeat, size.repeat)
	names := []string{"all"}
	for _, e := range catalogue {
		names = append(names, e.Name)
	}
	if len(o.Names) == 0 {
		return fmt.Errorf("name an experiment: choose from %s", strings.Join(names, ", "))
	}
	if err := among("experiment", o.Names, names, false); err != nil {
		return err
	}
	switch {
	case o.Out == "":
		return option.Errorf("`Out` must name a folder")
	case o.Trials < 1 || o.Trials > maxTrials:
		return option.Errorf("`Trials` must be from 1 to %d, not %d", maxTrials, o.Trials)
	case o.Repeat < 1 || o.Repeat > maxRepeat:
		return option.Errorf("`Repeat` must be from 1 to %d, not %d", maxRepeat, o.Repeat)
	case o.Budget < 0:
		return option.Errorf("`Budget` must be above 0, not %s", o.Budget)
	}
	if len(o.Data) == 0 {
		o.Data = []Data{{Name: generate.Clustered}}
	}
	if o.Progress == nil {
		o.Progress = func(string, bool) {}
	}
	return o.overrides().check()
}

// among refuses a name that is not valid.
func among(what string, chosen, valid []string, takesSettings bool) error {
	for _, name := range chosen {
		if !slices.Contains(valid, name) && (!takesSettings || !slices.Contains(valid, setting.Name(name))) {
			return option.Errorf("unknown %s %q: choose from %s", what, name, strings.Join(valid, ", "))
		}
	}
	return nil
}
