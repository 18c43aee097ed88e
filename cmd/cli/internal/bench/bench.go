// Package bench compares the backends on this machine: each primitive, and then
// whole counts on generated records. Time and memory are those of the process,
// so nothing else may run in it meanwhile.
package bench

import (
	"context"
	"fmt"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/machine"
	"github.com/pprc-go/pprc/protocol"
)

// MaxRecords is the most records of all holders together. They are in memory.
const MaxRecords = 100_000_000

// Options choose what is measured.
type Options struct {
	Plugins settings.Plugins
	// Backends and Predicates are names, which may have settings. Every pair is measured.
	Backends, Predicates []string
	// Settings are the same for every backend. Their own backend and predicate are ignored.
	Settings settings.Settings
	// Cases are some of [Cases]. None stands for all.
	Cases []string
	// Each of Holders has Records records.
	Holders, Records int
	// Repeat is the number of turns of [Compare], and the fewest runs of a primitive.
	Repeat int
	// Progress is told, by one goroutine at a time, what is being measured.
	Progress func(string)
}

// A Report is all that was measured, in the order of the Options.
type Report struct {
	Machine    machine.Machine
	Primitives []Primitive
	Counts     []Count
	Defaults   []Default
	Skipped    []Skipped
}

// Run checks o, and then measures.
func Run(ctx context.Context, o Options) (Report, error) {
	p, err := o.plan(ctx)
	if err != nil {
		return Report{}, err
	}
	r := Report{Machine: machine.This(), Defaults: p.defaults, Skipped: p.skipped}
	for _, suite := range p.primitives {
		measured, err := suite.measure(ctx, o)
		if err != nil {
			return Report{}, fmt.Errorf("%s: %w", suite.backend, err)
		}
		r.Primitives = append(r.Primitives, measured...)
	}
	for _, planned := range p.counts {
		c, err := o.count(ctx, planned.settings, planned.region)
		if err != nil {
			return Report{}, o.explain(err, planned.settings, planned.region)
		}
		r.Counts = append(r.Counts, c)
	}
	return r, nil
}

// count runs one whole count, and describes its scheme.
func (o Options) count(ctx context.Context, s settings.Settings, region string) (c Count, err error) {
	switch region {
	case Box:
		c, err = o.countBox(ctx, s)
	case BoxByDay:
		c, err = o.countTable(ctx, s)
	default:
		c, err = o.countShape(ctx, s, region)
	}
	if err != nil {
		return c, err
	}
	backend, config, err := o.Plugins.Config(s, nil)
	if err != nil {
		return c, err
	}
	c.Scheme = settings.DescribeScheme(ctx, backend, c.Costs.Scheme, config.Sketch, true)
	return c, nil
}

func (o Options) check() error {
	if o.Repeat < 1 {
		return option.Errorf("`Repeat` must be at least 1, not %d", o.Repeat)
	}
	if o.Holders < 1 || o.Holders > protocol.MaxAnswers {
		return option.Errorf("`Holders` must be from 1 to %d, not %d", protocol.MaxAnswers, o.Holders)
	}
	if most := MaxRecords / o.Holders; o.Records < 1 || o.Records > most {
		return option.Errorf("`Records` must be from 1 to %d with `Holders` %d, not %d", most, o.Holders, o.Records)
	}
	return nil
}
