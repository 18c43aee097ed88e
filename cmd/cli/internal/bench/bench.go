// Package bench compares the backends on this machine: each primitive, and then
// whole counts on generated records. Time and memory are those of the process,
// so nothing else may run in it meanwhile.
package bench

import (
	"context"
	"fmt"
	"slices"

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
	// Backends and Predicates are names.
	Backends, Predicates []string
	// Each of Holders has Records records.
	Holders, Records int
	// Repeat is the number of turns of [Compare].
	Repeat int
	// Progress is told, by one goroutine at a time, what is being measured.
	Progress func(string)
}

// A Report is all that was measured, in the order of the Options.
type Report struct {
	Machine    machine.Machine
	Primitives []Primitive
	Counts     []Count
}

// Run checks o, and then measures.
func Run(ctx context.Context, o Options) (Report, error) {
	rows, err := o.rows()
	if err != nil {
		return Report{}, err
	}
	r := Report{Machine: machine.This()}
	for _, backend := range o.Backends {
		measured, err := primitives(ctx, o.Plugins, backend, o.Progress)
		if err != nil {
			return Report{}, fmt.Errorf("%s: %w", backend, err)
		}
		r.Primitives = append(r.Primitives, measured...)
	}
	for _, s := range rows {
		c, err := o.count(ctx, s, false)
		if err != nil {
			return Report{}, fmt.Errorf("%s with %s: %w", s.Backend, s.Predicate, err)
		}
		r.Counts = append(r.Counts, c)
	}
	// As boxes, a shape would take longer than all the rest.
	for _, s := range slices.DeleteFunc(rows, func(s settings.Settings) bool { return !o.Plugins.Rasters(s) }) {
		for _, region := range []string{Circle, CircleWeek} {
			c, err := o.countShape(ctx, s, region)
			if err != nil {
				return Report{}, fmt.Errorf("%s on the %s: %w", s.Backend, region, err)
			}
			r.Counts = append(r.Counts, c)
		}
		// Under any other sketch, a table would be a query for each row.
		if s.Sketch == settings.PowerSum {
			c, err := o.countTable(ctx, s)
			if err != nil {
				return Report{}, fmt.Errorf("%s on the table: %w", s.Backend, err)
			}
			r.Counts = append(r.Counts, c)
		}
	}
	return r, nil
}

func (o Options) checkSizes() error {
	if o.Holders < 1 || o.Holders > protocol.MaxAnswers {
		return option.Errorf("`Holders` must be from 1 to %d, not %d", protocol.MaxAnswers, o.Holders)
	}
	if most := MaxRecords / o.Holders; o.Records < 1 || o.Records > most {
		return option.Errorf("`Records` must be from 1 to %d with `Holders` %d, not %d", most, o.Holders, o.Records)
	}
	return nil
}

// rows returns the settings of each count.
func (o Options) rows() ([]settings.Settings, error) {
	if err := o.checkSizes(); err != nil {
		return nil, err
	}
	var rows []settings.Settings
	for _, backend := range o.Backends {
		for _, predicate := range o.Predicates {
			s, err := o.Plugins.Resolve(settings.Settings{Backend: backend, Predicate: predicate})
			if err != nil {
				return nil, err
			}
			rows = append(rows, s)
		}
	}
	return rows, nil
}
