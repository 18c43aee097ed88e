package experiments

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/internal/input/generate"
	"github.com/pprc-go/pprc/protocol"
)

// A draw is the holders, the query and the key of the hash functions in one trial. It depends
// only on the seed, the placement and the trial's number, so all protocols, and all values
// of a setting, meet the same queries. It is not safe for concurrent use.
type draw struct {
	*population
	key   [32]byte
	holds []func(record int) bool
	box   protocol.Box
	// weight is the chance of box under the placement, over the chance with which it was drawn.
	weight float64
	// inRange has the held records in box.
	inRange heldRecords
	// passing keeps what each test accepts, for the protocols that share it.
	passing map[rangeTest]heldRecords
}

// heldRecords are records that some holder has.
type heldRecords struct {
	ids []protocol.Identity
	// copies is how many holders have each.
	copies []uint32
}

// drawn returns the part of p that decides its draws.
func (p point) drawn() point { return p.under(series{}) }

func newDraw(u *population, p point, seed uint64, number int) *draw {
	d := &draw{population: u, weight: 1, passing: map[rangeTest]heldRecords{}}
	d.key = sha256.Sum256(fmt.Appendf(nil, "%d %s %d", seed, p.Placement, number))
	random := rand.New(rand.NewChaCha8(sha256.Sum256(d.key[:])))
	sample := generate.Sample{Seed: random.Uint64(), Share: p.Share}
	for holder := range p.Holders {
		d.holds = append(d.holds, sample.Holder(holder))
	}
	centre, side := u.cells[random.IntN(len(u.cells))], int64(p.Side)
	for axis, c := range centre {
		lo := max(0, int64(c)-side/2)
		if p.Placement == uniform {
			first, n := u.starts(axis, side)
			if number%2 == 1 {
				first, n = u.startsOver(axis, side, c)
			}
			lo = first + random.Int64N(n)
		}
		d.box = append(d.box, protocol.Interval{Lo: uint32(lo), Hi: uint32(min(lo+side-1, math.MaxUint32))})
	}
	inside := u.inside(d.box)
	if p.Placement == uniform {
		d.weight = u.importance(side, inside)
	}
	d.inRange = d.with(heldRecords{make([]protocol.Identity, 0, len(inside)), make([]uint32, 0, len(inside))}, inside)
	return d
}

// starts returns the n places along an axis at which a square in the bounding box can start.
func (u *population) starts(axis int, side int64) (first, n int64) {
	return int64(u.low[axis]), max(1, int64(u.high[axis]-u.low[axis])+2-side)
}

// startsOver is starts for the squares that cover the coordinate c.
func (u *population) startsOver(axis int, side int64, c uint32) (first, n int64) {
	least, all := u.starts(axis, side)
	first = max(least, int64(c)-side+1)
	return first, min(least+all-1, int64(c)) - first + 1
}

// importance returns the weight of a uniformly placed square with these records inside.
//
// The few squares on a city centre carry nearly all the error, and thousands of uniform
// draws would meet only a handful. So every second square is drawn from those that cover a
// random record, and the weights undo that (Hesterberg's defensive mixture, 1995). A weight is
// at most 2, and falls as the records in the square rise, so no trial dominates a mean.
func (u *population) importance(side int64, inside []int) float64 {
	_, columns := u.starts(0, side)
	_, rows := u.starts(1, side)
	overRecord := 0.0
	for _, record := range inside {
		_, x := u.startsOver(0, side, u.cells[record][0])
		_, y := u.startsOver(1, side, u.cells[record][1])
		overRecord += 1 / float64(x*y)
	}
	return 2 / (1 + overRecord/float64(len(u.cells))*float64(columns)*float64(rows))
}

// with appends to m those of the records that some holder has.
func (d *draw) with(m heldRecords, records []int) heldRecords {
	for _, record := range records {
		if copies := d.copies(record); copies > 0 {
			m.ids, m.copies = append(m.ids, d.identity(record)), append(m.copies, copies)
		}
	}
	return m
}

// copies returns how many holders have a record.
func (d *draw) copies(record int) (n uint32) {
	for _, holds := range d.holds {
		var one uint32
		if holds(record) {
			one = 1
		}
		n += one
	}
	return n
}

// plaintext returns the true answer, and the sum of the holders' own counts.
func (d *draw) plaintext() (distinct, sum int64) {
	for _, copies := range d.inRange.copies {
		sum += int64(copies)
	}
	return int64(len(d.inRange.ids)), sum
}

// id differs from draw to draw, which gives a sketch with a fixed hash a fresh one.
func (d *draw) id(record int) [16]byte {
	id := [16]byte(d.key[:])
	binary.BigEndian.PutUint64(id[8:], uint64(record))
	return id
}

// identity is the digest that a [protocol.Builder] makes of a record.
func (d *draw) identity(record int) protocol.Identity {
	var text [24]byte
	binary.BigEndian.PutUint32(text[:], d.cells[record][0])
	binary.BigEndian.PutUint32(text[4:], d.cells[record][1])
	*(*[16]byte)(text[8:]) = d.id(record)
	sum := sha256.Sum256(text[:])
	return protocol.Identity(sum[:])
}

// holders returns all the records of each holder.
func (d *draw) holders(ctx context.Context) ([]*protocol.Dataset, error) {
	return par.Map(ctx, len(d.holds), func(holder int) (*protocol.Dataset, error) {
		builder, err := protocol.NewBuilder(protocol.ByRecord, 2)
		if err != nil {
			return nil, err
		}
		for record := range d.cells {
			if !d.holds[holder](record) {
				continue
			}
			id := d.id(record)
			if err := builder.Add(string(id[:]), d.cells[record][:]...); err != nil {
				return nil, err
			}
		}
		return builder.Build(), nil
	})
}
