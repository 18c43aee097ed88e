// Package bench compares the backends on this machine: each primitive, and then
// whole counts on generated records. Time and memory are those of the process,
// so nothing else may run in it meanwhile.
package bench

import (
	"context"
	"fmt"
	"runtime"

	"github.com/klauspost/cpuid/v2"

	"github.com/pprc-go/pprc/internal/kernel"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// MaxRecords is the most records of all holders together. They are in memory.
const MaxRecords = 100_000_000

// Options choose what is measured.
type Options struct {
	// Backends and Predicates are names from package settings.
	Backends, Predicates []string
	// Each of Holders has Records records.
	Holders, Records int
	// Progress is told, by one goroutine at a time, what is being measured.
	Progress func(string)
}

// A Machine describes the hardware and the build.
type Machine struct {
	// CPU is empty if the processor does not tell its name.
	CPU     string `json:"cpu"`
	Cores   int    `json:"cores"`
	OS      string `json:"os"`
	Arch    string `json:"arch"`
	Go      string `json:"go"`
	Kernels string `json:"kernels"`
}

// A Report is all that was measured, in the order of the Options.
type Report struct {
	Machine    Machine
	Primitives []Primitive
	Counts     []Count
}

// Run checks o, whose errors it names by flag, and then measures.
func Run(ctx context.Context, o Options) (Report, error) {
	rows, err := o.rows()
	if err != nil {
		return Report{}, err
	}
	r := Report{Machine: ThisMachine()}
	for _, backend := range o.Backends {
		measured, err := primitives(ctx, backend, o.Progress)
		if err != nil {
			return Report{}, fmt.Errorf("%s: %w", backend, err)
		}
		r.Primitives = append(r.Primitives, measured...)
	}
	for _, s := range rows {
		c, err := o.count(ctx, s)
		if err != nil {
			return Report{}, fmt.Errorf("%s with %s: %w", s.Backend, s.Predicate, err)
		}
		r.Counts = append(r.Counts, c)
	}
	return r, nil
}

// rows returns the settings of each count.
func (o Options) rows() ([]settings.Settings, error) {
	if o.Holders < 1 || o.Holders > protocol.MaxAnswers {
		return nil, fmt.Errorf("--holders must be from 1 to %d, not %d", protocol.MaxAnswers, o.Holders)
	}
	if most := MaxRecords / o.Holders; o.Records < 1 || o.Records > most {
		return nil, fmt.Errorf("--records must be from 1 to %d with --holders %d, not %d", most, o.Holders, o.Records)
	}
	var rows []settings.Settings
	for _, backend := range o.Backends {
		for _, predicate := range o.Predicates {
			s, err := settings.Settings{Backend: backend, Predicate: predicate}.Resolve()
			if err != nil {
				return nil, err
			}
			rows = append(rows, s)
		}
	}
	return rows, nil
}

// ThisMachine describes the machine that the process runs on.
func ThisMachine() Machine {
	return Machine{
		CPU: cpuid.CPU.BrandName, Cores: runtime.GOMAXPROCS(0),
		OS: runtime.GOOS, Arch: runtime.GOARCH, Go: runtime.Version(), Kernels: kernel.Name(),
	}
}
