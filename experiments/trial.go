package experiments

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/schemes"
	"github.com/pprc-go/pprc/internal/base/field"
	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/internal/input/generate"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/shortcut"
	"github.com/pprc-go/pprc/internal/study/sketches"
	"github.com/pprc-go/pprc/protocol"
)

// A trial is one draw of holders, query and hash functions. The draw depends
// only on the seed, the placement and the trial's number, so all protocols, and
// all values of a setting, meet the same queries.
type trial struct {
	point
	*population
	design
	plugins settings.Plugins
	key     [32]byte
	holds   []func(record int) bool
	box     protocol.Box
}

func (l *lab) newTrial(u *population, p point, seed uint64, number int) *trial {
	t := &trial{point: p, population: u, design: l.designs[p.Protocol], plugins: l.plugins}
	t.key = sha256.Sum256(fmt.Appendf(nil, "%d %s %d", seed, p.Placement, number))
	random := rand.New(rand.NewChaCha8(sha256.Sum256(t.key[:])))
	sample := generate.Sample{Seed: random.Uint64(), Share: p.Share}
	for holder := range p.Holders {
		t.holds = append(t.holds, sample.Holder(holder))
	}
	centre, side := u.cells[random.IntN(len(u.cells))], int64(p.Side)
	for axis := range centre {
		lo := max(0, int64(centre[axis])-side/2)
		if p.Placement == uniform {
			lo = int64(u.low[axis]) + random.Int64N(max(1, int64(u.high[axis]-u.low[axis])+2-side))
		}
		t.box = append(t.box, protocol.Interval{Lo: uint32(lo), Hi: uint32(min(lo+side-1, math.MaxUint32))})
	}
	return t
}

// input returns the question on the point's backend, without holders. Each call
// starts the same random bytes afresh, so that an answer can be checked exactly.
func (t *trial) input() (protocol.Input, error) {
	s := settings.Settings{Backend: t.Backend, Predicate: t.predicate, Sketch: t.sketch}
	s.Distinct = protocol.ByRecord.String()
	if t.hasBloom() {
		s.FP, s.MaxSide = &t.FP, &t.Side
	}
	if t.hasCounters() {
		s.Counters = &t.Counters
	}
	backend, config, err := t.plugins.Config(s, t.extent())
	if err != nil {
		return protocol.Input{}, err
	}
	config.Rand, config.AllowInsecureRand = rand.NewChaCha8(t.key), true
	return protocol.Input{Backend: backend, Config: config, Boxes: []protocol.Box{t.box}}, nil
}

// A standIn encrypts nothing, but has the tables and defaults of another backend.
type standIn struct {
	he.Backend
	packed bool
}

func (b standIn) Traits() he.Traits {
	traits := b.Backend.Traits()
	traits.Packed = b.packed
	return traits
}

// inClear returns in with a standIn in its backend's place.
func inClear(in protocol.Input) protocol.Input {
	in.Backend = standIn{schemes.Plain(), in.Backend.Traits().Packed}
	return in
}

// copies returns how many holders have a record.
func (t *trial) copies(record int) (n int64) {
	for _, holds := range t.holds {
		if holds(record) {
			n++
		}
	}
	return n
}

func (t *trial) held(record int) bool {
	return slices.ContainsFunc(t.holds, func(holds func(int) bool) bool { return holds(record) })
}

// plaintext returns the true answer, and the sum of the holders' own counts.
func (t *trial) plaintext() (distinct, sum int64) {
	for _, record := range t.inside(t.box) {
		copies := t.copies(record)
		distinct, sum = distinct+min(copies, 1), sum+copies
	}
	return distinct, sum
}

// passed returns the held records that the predicate accepts, false positives
// included. draw chooses the hash functions as the protocol does.
func (t *trial) passed(draw func(protocol.Input) (*protocol.Range, error)) ([]int, error) {
	in, err := t.input()
	if err != nil {
		return nil, err
	}
	asked, err := draw(in)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(t.accepted(t.box, asked.Accepts()), func(record int) bool { return !t.held(record) }), nil
}

// rangeOfTest draws as a protocol does that is built on a RangeTest.
func rangeOfTest(in protocol.Input) (*protocol.Range, error) {
	test, err := protocol.NewRangeTest(in.Backend.Traits(), in.Config)
	if err != nil {
		return nil, err
	}
	return test.Range(in.Boxes...)
}

// dataset builds those of the records that keep selects. Ids differ from trial
// to trial, which gives a sketch with a fixed hash a fresh one.
func (t *trial) dataset(records iter.Seq[int], keep func(int) bool, attributes ...uint32) (*protocol.Dataset, error) {
	builder, err := protocol.NewBuilder(protocol.ByRecord, 2+len(attributes))
	if err != nil {
		return nil, err
	}
	id := [16]byte(t.key[:])
	for record := range records {
		if !keep(record) {
			continue
		}
		binary.BigEndian.PutUint64(id[8:], uint64(record))
		if err := builder.AddWith(string(id[:]), t.cells[record][:], attributes...); err != nil {
			return nil, err
		}
	}
	return builder.Build(), nil
}

// holders returns what each holder has of the records.
func (t *trial) holders(ctx context.Context, records iter.Seq[int]) ([]*protocol.Dataset, error) {
	return par.Map(ctx, t.Holders, func(holder int) (*protocol.Dataset, error) { return t.dataset(records, t.holds[holder]) })
}

// unknown stands for the number of records that pass a plug-in protocol's test.
const unknown = -1

// estimate returns the count that the point's protocol gives, without
// encrypting, and how many records pass its predicate. A rejected record adds
// zero to every counter, so only those that pass take part. Of a plug-in
// protocol not even that is known, so it runs on all the records.
func (t *trial) estimate(ctx context.Context) (count, passed int64, err error) {
	var records []int
	var e protocol.Estimate
	switch runner := t.runner.(type) {
	case shortcut.Counter:
		distinct, sum := t.plaintext()
		return runner.PlainCount(distinct, sum), distinct, nil
	case shortcut.Sketcher:
		if records, err = t.passed(rangeOfTest); err == nil {
			e, err = t.sketchInClear(runner.SketchKind(), records)
		}
	case protocol.PPRC:
		if records, err = t.passed(runner.Range); err == nil {
			e, err = t.countInClear(ctx, records)
		}
	default:
		e, err = t.runInClear(ctx)
		return e.Count, unknown, err
	}
	return e.Count, int64(len(records)), err
}

// runInClear runs the protocol on every record of every holder.
func (t *trial) runInClear(ctx context.Context) (protocol.Estimate, error) {
	in, err := t.input()
	if err != nil {
		return protocol.Estimate{}, err
	}
	if in.Holders, err = t.holders(ctx, t.all()); err != nil {
		return protocol.Estimate{}, err
	}
	report, err := t.runner.Count(ctx, inClear(in))
	return report.Estimate, err
}

// countInClear runs PPRC on fewer holders than the trial has. A sketch is a sum
// over the copies of records, whoever holds them, so holder k takes every record
// that has more than k copies. Linear counting asks only whether a counter is
// zero, so unless a counter could wrap, the first of these holders is enough.
func (t *trial) countInClear(ctx context.Context, records []int) (protocol.Estimate, error) {
	in, err := t.input()
	if err != nil {
		return protocol.Estimate{}, err
	}
	firstOnly := t.hasCounters() && len(records)*t.Holders < field.LeastModulus
	for k := int64(1); k == 1 || len(records) > 0 && !firstOnly; k++ {
		data, err := t.dataset(slices.Values(records), everyRecord)
		if err != nil {
			return protocol.Estimate{}, err
		}
		in.Holders = append(in.Holders, data)
		records = slices.DeleteFunc(records, func(record int) bool { return t.copies(record) == k })
	}
	report, err := protocol.Run(ctx, inClear(in))
	return report.Estimate, err
}

func everyRecord(int) bool { return true }

// sketchInClear gives a variant's estimate. Merging is an OR, so one sketch of all the
// records is the merged one.
//
// The records have passed the predicate already. But the arrays are sized for all
// that the holders have, so padding brings them to the expected number, and a
// third axis keeps it out of range.
func (t *trial) sketchInClear(kind sketches.Kind, records []int) (protocol.Estimate, error) {
	const block = 256
	in, err := t.input()
	if err != nil {
		return protocol.Estimate{}, err
	}
	data, err := t.dataset(slices.Values(records), everyRecord, 0)
	if err != nil {
		return protocol.Estimate{}, err
	}
	padding, err := t.dataset(upTo(min(block, len(t.cells))), everyRecord, 1)
	if err != nil {
		return protocol.Estimate{}, err
	}
	missing := max(0, int(float64(t.Holders*len(t.cells))*t.Share)-data.Len())
	holders := append(slices.Repeat([]*protocol.Dataset{padding}, missing/padding.Len()), data)
	in.Config.Predicate, in.Config.Extent = protocol.Digits{}, append(t.extent(), 2)
	everywhere := protocol.Box{{Hi: t.high[0]}, {Hi: t.high[1]}, {}}
	return sketches.Twin(kind, in.Backend.Traits(), in.Config, holders, everywhere)
}
