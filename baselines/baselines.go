// Package baselines runs PPRC, and the protocols that its paper compares it
// with, on one [Input] and with one [Report] of time, bytes and rounds.
//
// All parties run in this process. They exchange only serialized messages and
// share no computed work, so their times and bytes are those of a deployment,
// less the network's delay. Holders run one after another, each on all cores.
package baselines

import (
	"errors"
	"fmt"
	"strings"

	"github.com/pprc-go/pprc/internal/study/sketches"
	"github.com/pprc-go/pprc/protocol"
)

// A Protocol is a way to count the records that several holders have in a range.
// Its Name is the one that [ByName] takes.
type Protocol interface{ protocol.Runner }

// What a Protocol takes and gives is defined in package protocol.
type (
	// Input is [protocol.Input].
	Input = protocol.Input
	// Report is [protocol.Report].
	Report = protocol.Report
	// Cost is [protocol.Cost].
	Cost = protocol.Cost
	// Stage is [protocol.Stage].
	Stage = protocol.Stage
	// Progress is [protocol.Progress].
	Progress = protocol.Progress
)

// The stages of package protocol.
const (
	GeneratingKeys = protocol.GeneratingKeys
	Asking         = protocol.Asking
	Answering      = protocol.Answering
	Finishing      = protocol.Finishing
)

// ErrDistinct reports records on which a protocol would count an identity once
// for each of its cells.
var ErrDistinct = errors.New("an identity has several cells at one holder")

var protocols = []Protocol{
	protocol.PPRC{},
	rcc{},
	variant(sketches.LC),
	variant(sketches.FM),
	variant(sketches.LL),
	tva{},
	dataPrivate{},
}

// All returns the protocols that PPRC is compared with.
func All() []protocol.Runner {
	var all []protocol.Runner
	for _, p := range protocols[1:] {
		all = append(all, p)
	}
	return all
}

// Names returns the names of the protocols, "pprc" first.
func Names() []string {
	names := make([]string, len(protocols))
	for i, p := range protocols {
		names[i] = p.Name()
	}
	return names
}

// ByName returns the protocol of that name.
func ByName(name string) (Protocol, error) {
	for _, p := range protocols {
		if p.Name() == name {
			return p, nil
		}
	}
	return nil, fmt.Errorf("unknown protocol %q: choose from %s", name, strings.Join(Names(), ", "))
}

// PPRC returns the protocol of package protocol.
func PPRC() Protocol { return protocol.PPRC{} }

// begin checks in for p, and returns it with a Progress that is not nil,
// beside an empty report.
func begin(p Protocol, in Input) (Input, Report, error) {
	if len(in.Holders) == 0 || len(in.Holders) > protocol.MaxAnswers {
		return in, Report{}, fmt.Errorf("%d holders, where 1 to %d are possible", len(in.Holders), protocol.MaxAnswers)
	}
	if in.Progress == nil {
		in.Progress = func(Progress) {}
	}
	return in, Report{Holders: make([]Cost, len(in.Holders))}, p.Check(in)
}

// answering reports that a holder starts, and returns the function that follows
// its batches.
func answering(in Input, holder int) func(done, total int) {
	in.Progress(Progress{Stage: Answering, Holder: holder})
	return func(done, total int) {
		in.Progress(Progress{Stage: Answering, Holder: holder, Done: float64(done) / float64(total)})
	}
}

// eachHolder calls f for each holder in turn, and names the one that fails.
func eachHolder(in Input, f func(holder int, data *protocol.Dataset) error) error {
	for i, data := range in.Holders {
		if err := f(i, data); err != nil {
			return fmt.Errorf("holder %d: %w", i+1, err)
		}
	}
	return nil
}
