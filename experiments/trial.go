package experiments

import (
	"cmp"
	"context"
	"crypto/sha256"
	"math/rand/v2"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/schemes"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/shortcut"
	"github.com/pprc-go/pprc/internal/study/sketches"
	"github.com/pprc-go/pprc/protocol"
)

// A setup is a point with its backend and settings, as all its trials share them.
type setup struct {
	point
	design
	backend he.Backend
	config  protocol.Config
	// modulus is that of PPRC's sketch in the clear.
	modulus uint32
}

func (reg *registry) newSetup(u *population, p point) (_ *setup, err error) {
	s := &setup{point: p, design: reg.designs[p.Protocol]}
	s.backend, s.config, err = reg.plugins.Config(s.settings(p), u.extent())
	if err != nil {
		return nil, err
	}
	// Settings that are refused here are refused by the runner's Check too.
	if plain, err := protocol.New(plaintextBackend{schemes.Plain(), s.backend.Traits().Packed}, s.config); err == nil {
		s.modulus = plain.Info().Modulus
	}
	return s, nil
}

// settings returns those of d at a point.
func (d design) settings(p point) settings.Settings {
	s := settings.Settings{Backend: p.Backend, Predicate: d.predicate, Sketch: d.sketch}
	s.Distinct = protocol.ByRecord.String()
	if p.hasBloom() {
		s.FP, s.Hashes, s.MaxSide = &p.FP, given(p.Hashes), new(cmp.Or(p.MaxSide, p.Side))
	}
	if p.hasCounters() {
		s.Counters = &p.Counters
	}
	s.ExactUpTo = given(cmp.Or(d.exactUpTo, p.ExactUpTo))
	if p.timed() && p.method == (method{pprcPaper, defaultBackend}) {
		s.Backend = twoStep
	}
	return s
}

// A trial is one query of a point.
type trial struct {
	*setup
	*draw
}

// salt is that of PPRC's sketch.
func (t trial) salt() protocol.Salt { return sha256.Sum256(append(t.key[:], "salt"...)) }

// input returns the question on the point's backend, without holders. Each call
// starts the same random bytes afresh, so that an answer can be checked exactly.
func (t trial) input() protocol.Input {
	in := protocol.Input{Backend: t.backend, Config: t.config, Boxes: []protocol.Box{t.box}, Guarded: t.guarded}
	in.Config.Rand, in.Config.AllowInsecureRand = rand.NewChaCha8(t.key), true
	if t.isPPRC() {
		// Under the guarded rounds a salt depends on the keys, which follow from no seed.
		in.Config.Sketch = sketches.Salted{Sketch: t.config.Sketch, Salt: t.salt()}
	}
	return in
}

// A plaintextBackend encrypts nothing, but has the tables and defaults of another backend.
type plaintextBackend struct {
	he.Backend
	packed bool
}

func (b plaintextBackend) Traits() he.Traits {
	traits := b.Backend.Traits()
	traits.Packed = b.packed
	return traits
}

// inClear returns in with a standIn in its backend's place.
func inClear(in protocol.Input) protocol.Input {
	in.Backend = plaintextBackend{schemes.Plain(), in.Backend.Traits().Packed}
	return in
}

// A rangeTest is all that decides which records of a draw pass, for the built-in protocols.
type rangeTest struct {
	predicate, backend string
	isPPRC             bool
}

// askedRange draws the predicate's hash functions from in, as the protocol does.
func (t trial) askedRange(in protocol.Input) (*protocol.Range, error) {
	if pprc, ok := t.runner.(protocol.PPRC); ok {
		return pprc.Range(in)
	}
	test, err := protocol.NewRangeTest(in.Backend.Traits(), in.Config)
	if err != nil {
		return nil, err
	}
	return test.Range(in.Boxes...)
}

// passed returns the held records that a range accepts, false positives included.
func (t trial) passed(asked *protocol.Range) heldRecords {
	test := rangeTest{t.config.Predicate.String(), t.Backend, t.isPPRC()}
	m, ok := t.passing[test]
	if !ok {
		m = heldRecords{slices.Clip(t.inRange.ids), slices.Clip(t.inRange.copies)}
		m = t.with(m, t.wronglyAccepted(t.box, asked.Accepts()))
		t.passing[test] = m
	}
	return m
}

// unknown stands for the number of records that pass a plug-in protocol's test.
const unknown = -1

// estimate returns the count that the point's protocol gives, without
// encrypting, and how many records pass its predicate. A rejected record adds
// zero to every counter, so only those that pass take part. Of a plug-in
// protocol not even that is known, so it runs on all the records.
func (t trial) estimate(ctx context.Context) (count, passed int64, err error) {
	switch runner := t.runner.(type) {
	case shortcut.Counter:
		distinct, sum := t.plaintext()
		return runner.PlainCount(distinct, sum), distinct, nil
	case shortcut.Sketcher:
		return t.sketchInClear(runner.SketchKind())
	case protocol.PPRC:
		return t.countInClear()
	}
	in := inClear(t.input())
	in.Holders, err = t.holders(ctx)
	if err != nil {
		return 0, unknown, err
	}
	report, err := t.runner.Count(ctx, in)
	return report.Estimate.Count, unknown, err
}

// countInClear gives PPRC's estimate. A sketch is a sum over the copies of records, whoever
// holds them.
func (t trial) countInClear() (count, passed int64, _ error) {
	m := t.inRange
	// Digits and the labels of Prefix have no false positives.
	if _, digits := t.config.Predicate.(protocol.Digits); !digits && !protocol.HasOwnLabels(t.config.Predicate) {
		asked, err := t.askedRange(t.input())
		if err != nil {
			return 0, 0, err
		}
		m = t.passed(asked)
	}
	e, err := sketches.Plain(t.config.Sketch, t.salt(), t.modulus, m.ids, m.copies)
	return e.Count, int64(len(m.ids)), err
}

// sketchInClear gives a variant's estimate. Merging is an OR, so one sketch of all the
// records is the merged one. Its arrays are sized for all that the holders are expected to have.
func (t trial) sketchInClear(kind sketches.Kind) (count, passed int64, _ error) {
	in := t.input()
	asked, err := t.askedRange(in)
	if err != nil {
		return 0, 0, err
	}
	d, err := sketches.Sized(kind, t.config.Sketch, int64(float64(t.Holders)*float64(len(t.cells))*t.Share))
	if err != nil {
		return 0, 0, err
	}
	salt, err := sketches.NewSalt(in.Config.Rand)
	if err != nil {
		return 0, 0, err
	}
	ids := t.passed(asked).ids
	count, err = d.Count(salt, ids, t.corrected)
	return count, int64(len(ids)), err
}
