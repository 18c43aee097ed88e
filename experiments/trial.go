package experiments

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"iter"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/internal/input/generate"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/sketches"
	"github.com/pprc-go/pprc/protocol"
)

// queryIDSize is how many random bytes PPRC's user draws before the seed of the
// predicate's hash functions.
const queryIDSize = 16

// A trial is one draw of holders, query and hash functions. The draw depends
// only on the seed, the placement and the trial's number, so all protocols, and
// all values of a setting, meet the same queries.
type trial struct {
	point
	*population
	key   [32]byte
	holds []func(record int) bool
	box   protocol.Box
}

func newTrial(u *population, p point, seed uint64, number int) *trial {
	t := &trial{point: p, population: u, key: sha256.Sum256(fmt.Appendf(nil, "%d %s %d", seed, p.Placement, number))}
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
// starts the same random bytes afresh.
func (t *trial) input() (baselines.Input, error) {
	backend, config, err := settings.Plugins{}.Config(t.settings(), t.extent())
	if err != nil {
		return baselines.Input{}, err
	}
	config.Rand = rand.NewChaCha8(t.key)
	return baselines.Input{Backend: seeded{backend, backend.Traits().Packed}, Config: config, Boxes: []protocol.Box{t.box}}, nil
}

// inClear returns in with clear in its backend's place.
func inClear(in baselines.Input) baselines.Input {
	in.Backend = seeded{clear.Backend{}, in.Backend.Traits().Packed}
	return in
}

// protocol returns what runs the point.
func (t *trial) protocol() (baselines.Protocol, error) {
	if t.isPPRC() {
		return baselines.PPRC(), nil
	}
	return baselines.ByName(t.Protocol)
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
// included.
func (t *trial) passed() ([]int, error) {
	in, err := t.input()
	if err != nil {
		return nil, err
	}
	if t.isPPRC() {
		if _, err := io.CopyN(io.Discard, in.Config.Rand, queryIDSize); err != nil {
			return nil, err
		}
	}
	test, err := protocol.NewRangeTest(in.Backend.Traits(), in.Config)
	if err != nil {
		return nil, err
	}
	asked, err := test.Range(t.box)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(t.accepted(t.box, asked.Accepts()), func(record int) bool { return !t.held(record) }), nil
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

// estimate returns the count that the point's protocol gives, without
// encrypting, and how many records pass its predicate. A rejected record adds
// zero to every counter, so only those that pass take part.
func (t *trial) estimate(ctx context.Context) (count, passed int64, err error) {
	if distinct, sum := t.plaintext(); t.Protocol == tva {
		return distinct, distinct, nil
	} else if t.Protocol == rcc || t.Protocol == dataPrivate {
		return sum, distinct, nil
	}
	records, err := t.passed()
	if err != nil {
		return 0, 0, err
	}
	var e protocol.Estimate
	if t.isVariant() {
		e, err = t.sketch(records)
	} else {
		e, err = t.countInClear(ctx, records)
	}
	return e.Count, int64(len(records)), err
}

// countInClear runs PPRC on fewer holders than the trial has. A sketch is a sum
// over the copies of records, whoever holds them, so holder k takes every record
// that has more than k copies. Linear counting asks only whether a counter is
// zero, so unless a counter could wrap, the first of these holders is enough.
func (t *trial) countInClear(ctx context.Context, records []int) (protocol.Estimate, error) {
	const leastModulus = 1 << 20
	in, err := t.input()
	if err != nil {
		return protocol.Estimate{}, err
	}
	firstOnly := t.hasCounters() && len(records)*t.Holders < leastModulus
	for k := int64(1); k == 1 || len(records) > 0 && !firstOnly; k++ {
		data, err := t.dataset(slices.Values(records), everyRecord)
		if err != nil {
			return protocol.Estimate{}, err
		}
		in.Holders = append(in.Holders, data)
		records = slices.DeleteFunc(records, func(record int) bool { return t.copies(record) == k })
	}
	report, err := baselines.PPRC().Count(ctx, inClear(in))
	return report.Estimate, err
}

func everyRecord(int) bool { return true }

// sketch gives a variant's estimate. Merging is an OR, so one sketch of all the
// records is the merged one.
//
// The records have passed the predicate already. But the arrays are sized for all
// that the holders have, so padding brings them to the expected number, and a
// third axis keeps it out of range.
func (t *trial) sketch(records []int) (protocol.Estimate, error) {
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
	return sketches.Twin(sketches.Kind(t.Protocol), in.Backend.Traits(), in.Config, holders, protocol.Box{{Hi: t.high[0]}, {Hi: t.high[1]}, {}})
}
