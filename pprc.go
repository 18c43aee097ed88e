// Package pprc counts the distinct records that several holders have in a secret
// region. The holders learn neither the region nor the count, and whoever asks
// learns only the count.
//
// Most programs should call [Count], which runs every party in this process:
//
//	result, err := pprc.Count(ctx, pprc.Files("a.csv", "b.parquet"), pprc.Query{
//		Region: pprc.Circle{Lat: 37.775, Lon: -122.419, Radius: 1000},
//	}, nil)
//
// To ask a federation that runs between organisations, call [Dial] and then
// [Client.Query]. The commands "pprc count" and "pprc query" are these calls, and
// each option here has the name of their flag. [CountEach] and [Client.QueryEach]
// make tables.
//
// # Errors
//
// A fault in a holder's records is a [*DataError], and an option that cannot be
// used is an [*OptionError]. A failure that may pass matches [ErrTryLater], and a
// count too large for the settings matches [protocol.ErrSketchFull]. An error may
// quote the region or a record, so it is for the caller alone.
package pprc

import (
	"context"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// Options are all that [Count] can be told besides the question. The zero value
// detects how files are read, fits a grid to them, and counts distinct ids under
// the secure backend.
type Options struct {
	Grid     Grid
	Format   Format
	Settings Settings
	// Profile names a set of defaults for what Settings leaves open: "paper".
	Profile string
	// Protocol names one of Plugins.Protocols, to run in PPRC's place.
	Protocol string
	Plugins  Plugins
	// Verify also counts in plaintext, for [Result.Plaintext].
	Verify bool

	// Warn, if not nil, is told of each of [Result.Warnings] as it arises.
	Warn func(warning string)
	// Progress, if not nil, is called by one goroutine at a time.
	Progress func(protocol.Progress)
}

// Settings are the public choices that all parties share, apart from the grid.
// An empty name or a nil number stands for the default, and a number that does not
// apply is an error.
//
// Backend, Predicate and Sketch may have settings, in the form in which they print them:
// "she(prime-bits=3072)" or "bloom(fp=0.01,hashes=3)". See [he.Configurable].
type Settings struct {
	// Backend is "bfv", the default, the slower "bgv" or "bfv-stock", or the insecure "she" or "clear".
	Backend string
	// Predicate is "prefix", "digits" or "bloom". The default is "prefix" for PPRC on a
	// packed backend, and else "digits".
	Predicate string
	// FP, Hashes and MaxSide are those of [protocol.Bloom].
	FP      *float64
	Hashes  *int
	MaxSide *int
	// Sketch is "powersum", the default on a packed backend, or "linear".
	Sketch string
	// Counters is that of [protocol.Linear], and ExactUpTo of [protocol.PowerSum].
	Counters  *int
	ExactUpTo *int
	// Distinct says what counts once: "id", the default, "record" or "location".
	Distinct string
	// IDs says how ids are compared: as "text", the default, "integer", "uuid" or "caseless".
	IDs string
	// Boxes is the number of boxes in every query. If it is nil, each chooses.
	// It is 0 for a raster.
	Boxes *int
	// Raster and Pixel fix those of [Query].
	Raster *int
	Pixel  *int
	// Epsilon and Delta add [protocol.Noise]. With no Epsilon there is none.
	Epsilon *float64
	Delta   *float64
}

// Plugins are backends, predicates, sketches and protocols of your own, which
// can then be chosen by name like those that come with pprc. The zero value adds
// none. A name that is taken is an error, except that a backend named "bgv" or "bfv-stock"
// takes the place of the built-in one.
type Plugins struct {
	// Backends are named by their Traits.
	Backends []he.Backend
	// Predicates and Sketches are named by their String, up to any parenthesis.
	Predicates []protocol.Predicate
	Sketches   []protocol.Sketch
	// Protocols are named by their Name. They run in one process only.
	Protocols []protocol.Runner
}

func (p Plugins) internal() settings.Plugins { return settings.Plugins(p) }

// Count answers q over the holders' records, with the user, the aggregator and the
// holders all in this process. They exchange only the messages that they would send
// over a network. o may be nil.
func Count(ctx context.Context, holders []Holder, q Query, o *Options) (*Result, error) {
	t, err := count(ctx, holders, q, "", o, (*localCount).count)
	return t.single(err)
}

// CountEach is [Count] for each part of q. The files are read and the keys are sent once.
// After a failure it returns, beside the error, the rows that were counted, if any were.
func CountEach(ctx context.Context, holders []Holder, q Query, each Each, o *Options) (*Table, error) {
	if each == "" {
		return nil, errNoEach
	}
	t, err := count(ctx, holders, q, each, o, (*localCount).count)
	return t.orNil(err)
}
