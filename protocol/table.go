package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/dummies"
	"github.com/pprc-go/pprc/internal/base/laplace"
)

// A Table has one query count the distinct identities in each of many rows, in a single pass over
// the records. How records fall into rows is public, and only the range is secret.
//
// The holders' Datasets have one more axis than Config.Extent. It comes first, and is the number
// of a record's row. What the sketch counts once is then a pair of a row and an identity. The
// Table has its own sketch, in place of Config.Sketch.
type Table struct {
	// Rows is their number, up to 65,536.
	Rows int
	// Name says what the rows are. Parties compare it and the user signs it, so that nobody can
	// pass one table off as another.
	Name string
	// ExactUpTo sizes the sketch, so that it is read whole in at least 94% of queries with so many
	// pairs in range. Room for the dummies of Config.Noise is added, up to 1,500,000 in all.
	ExactUpTo int
	// Reach is the most rows that one identity can be in, at all holders together. Config.Noise
	// then protects the table as a whole, and each row gets the better of Laplace and Gaussian
	// noise. Nothing here checks the records against it. Zero gives each row Config.Noise by
	// itself, as if it were a query of its own.
	Reach int
}

// A TableEstimate is the answer to a query of a [Table].
type TableEstimate struct {
	Rows []Estimate
	// Outgrown says that the sketch was too small to be read whole. The rows are then estimated
	// from the part that was read, and a larger Table.ExactUpTo would do better.
	Outgrown bool
	// Crowded lists the rows that are too large for a table of so many rows. Some of their
	// identities shared a tag, which the estimates allow for. Fewer rows would do better.
	Crowded []int
}

// ErrTooManyDummies reports a table whose noise needs more room than a sketch has.
var ErrTooManyDummies = errors.New("the noise needs too many dummy records")

var errIsTable = errors.New("OpenTable and RunTable are for a Config with a Table, and Open and Run for any other")

// setTable gives p the table's noise and sketch.
func (p *Protocol) setTable(t Table) error {
	switch {
	case t.Rows < 1 || t.Rows > defaults.MaxRows:
		return fmt.Errorf("a table has 1 to %d rows, not %d", defaults.MaxRows, t.Rows)
	case t.ExactUpTo < 1 || t.ExactUpTo > defaults.MaxPairs:
		return fmt.Errorf("a table is exact up to a number of pairs from 1 to %d, not %d", defaults.MaxPairs, t.ExactUpTo)
	case t.Reach < 0 || t.Reach > t.Rows:
		return fmt.Errorf("an identity cannot be in %d of %d rows", t.Reach, t.Rows)
	}
	pairs := t.ExactUpTo
	if n := p.config.Noise; n != nil {
		noise, err := n.ofTable(t)
		if err != nil {
			return err
		}
		p.noise, pairs = &noise, pairs+t.Rows*noise.Mean
		if pairs > defaults.MaxPairs {
			return fmt.Errorf("%w: %d in each of %d rows, where a sketch has room for %d in all, real ones included",
				ErrTooManyDummies, noise.Mean, t.Rows, defaults.MaxPairs)
		}
	}
	p.table = newTableSketch(t.Rows, pairs)
	return nil
}

// maxTableEpsilon is the largest ε of one count, for every row.
const maxTableEpsilon = 100 * defaults.MaxRows

func (n Noise) ofTable(t Table) (dummies.Distribution, error) {
	checked := n
	if t.Reach > 0 && n.Epsilon <= maxTableEpsilon {
		checked.Epsilon = min(n.Epsilon, 1)
	}
	if err := checked.Check(); err != nil {
		return dummies.Distribution{}, err
	}
	if t.Reach == 0 {
		return dummies.Laplace(laplace.Units(n.Epsilon), n.Delta), nil
	}
	noise, err := dummies.ForTable(laplace.Units(n.Epsilon), n.Delta, t.Reach)
	if err != nil {
		return noise, fmt.Errorf("%w: %w", ErrTooManyDummies, err)
	}
	return noise, nil
}

// The last two bytes of the Identity of a pair are its row.
const rowAt = len(Identity{}) - 2

func withRow(id Identity, row int) Identity {
	binary.BigEndian.PutUint16(id[rowAt:], uint16(row))
	return id
}

func rowOf(pair *Identity) uint32 { return uint32(binary.BigEndian.Uint16(pair[rowAt:])) }

// pairs returns the records of a table, with each one's row moved from its first axis into its identity.
func (d *Dataset) pairs() *Dataset {
	joined := newDataset(d.distinct, len(d.extent)-1, d.Len(), d.Len())
	for id, cell := range d.All() {
		joined.add(withRow(id, int(cell[0])), cell[1:])
	}
	return joined
}

// dataExtent returns that of a holder's records.
func (c Config) dataExtent() []uint64 {
	if c.Table == nil {
		return c.Extent
	}
	return slices.Concat([]uint64{uint64(c.Table.Rows)}, c.Extent)
}

// OpenTable is [Query.Open] for the query of a [Table].
func (q *Query) OpenTable(result []byte) (TableEstimate, error) {
	view, err := q.view(result)
	if err != nil {
		return TableEstimate{}, err
	}
	return q.estimateTable(view)
}

// OpenTable is [SignedQuery.Open] for the query of a [Table].
func (s *SignedQuery) OpenTable(message []byte) (_ TableEstimate, answered []int, _ error) {
	view, answered, err := s.view(message)
	if err != nil {
		return TableEstimate{}, nil, err
	}
	t, err := s.query.estimateTable(view)
	return t, answered, err
}

func (q *Query) estimateTable(view []uint32) (TableEstimate, error) {
	p := q.user.p
	if p.table == nil {
		return TableEstimate{}, errIsTable
	}
	t, err := p.table.estimate(view, p.scheme.Info().Modulus)
	falseShare := p.perAxis.falseShare(q.seed, q.spans)
	for row, e := range t.Rows {
		t.Rows[row] = p.withoutExtras(e, falseShare)
	}
	return t, err
}
