// Package baselines runs PPRC, and the protocols that its paper compares it
// with, on one [Input] and with one [Report] of time, bytes and rounds.
//
// All parties run in this process. They exchange only serialized messages and
// share no computed work, so their times and bytes are those of a deployment,
// less the network's delay. Holders run one after another, each on all cores.
package baselines

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/sketches"
	"github.com/pprc-go/pprc/protocol"
)

// A Protocol is a way to count the records that several holders have in a range.
type Protocol interface {
	// Name is the name that [ByName] takes.
	Name() string
	// Check returns the error with which Count would refuse in. It makes no
	// keys, and accepts an Input that has no holders yet.
	Check(in Input) error
	// Count checks in and runs one query, key generation included. CPU time is
	// that of the process, so it is right only if nothing else runs meanwhile.
	Count(ctx context.Context, in Input) (Report, error)
}

// An Input is a question, and the holders who answer it.
type Input struct {
	// Backend encrypts. tva does not use it.
	Backend he.Backend
	// Config holds the public settings. Only pprc, lc-count, fm-count and
	// ll-count use its Predicate and Sketch; the last three take their number
	// of counters from a [protocol.Linear].
	Config protocol.Config
	// Holders has the records of each holder.
	Holders []*protocol.Dataset
	// Boxes is the range: a record counts if it lies in any of them.
	Boxes []protocol.Box
	// Progress, if not nil, is called by one goroutine at a time.
	Progress func(Progress)
}

// A Stage is a part of a run.
type Stage int

// The stages, in order. A protocol leaves out those that it does not have.
const (
	GeneratingKeys Stage = iota
	Asking
	Answering
	Finishing
)

// Progress says how far a run has come.
type Progress struct {
	Stage Stage
	// While Answering, Holder is the index of the holder at work, which has
	// finished the share Done of its batches, from 0 to 1.
	Holder int
	Done   float64
}

// ErrDistinct reports records on which a protocol would count an identity once
// for each of its cells.
var ErrDistinct = errors.New("an identity has several cells at one holder")

var protocols = []Protocol{
	pprc{},
	rcc{},
	variant(sketches.LC),
	variant(sketches.FM),
	variant(sketches.LL),
	tva{},
	dataPrivate{},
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
func PPRC() Protocol { return pprc{} }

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
func (in Input) answering(holder int) func(done, total int) {
	in.Progress(Progress{Stage: Answering, Holder: holder})
	return func(done, total int) {
		in.Progress(Progress{Stage: Answering, Holder: holder, Done: float64(done) / float64(total)})
	}
}

// eachHolder calls f for each holder in turn, and names the one that fails.
func (in Input) eachHolder(f func(holder int, data *protocol.Dataset) error) error {
	for i, data := range in.Holders {
		if err := f(i, data); err != nil {
			return fmt.Errorf("holder %d: %w", i+1, err)
		}
	}
	return nil
}
