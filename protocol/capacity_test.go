package protocol

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv"
)

// crowded returns what CheckData reads of a dataset of ids that have so many cells each.
func crowded(ids, each int) *Dataset {
	d := &Dataset{extent: []uint64{1, 1}, cells: make([]uint32, 2*ids*each), ids: make([]Identity, ids)}
	d.largest, d.squares = float64(each), float64(ids)*float64(each*each)
	for id := range ids {
		d.ends = append(d.ends, int32((id+1)*each))
	}
	return d
}

// What passes the check must get a plan under every salt that is tried.
func TestDataThatIsAcceptedCanBePlanned(t *testing.T) {
	slowBFV(t)
	r := newRig(t, bfv.Backend{}, Config{Extent: []uint64{2200, 1750}, Predicate: Prefix{}, Boxes: 16})
	room, random := int(r.scheme.(he.BucketLimiter).BucketCapacity()), seeded(1)
	plans := func(ids, each int) error {
		groups := make([]he.Group, ids)
		for i := range groups {
			groups[i] = he.Group{Bucket: random.Int32N(1024), Records: int32(each)}
		}
		_, err := r.keys.eval.NewAccumulator().Plan(groups)
		return err
	}
	for ids, each := range map[int]int{1: room, 2: room / 2, 50: room / 8} {
		require.NoError(t, r.CheckData(crowded(ids, each)))
		require.NoError(t, plans(ids, each))
	}
	require.ErrorIs(t, plans(1, room+8), he.ErrBudget, "the capacity is the true one")
	for ids, each := range map[int]int{1: room + 8, 50: room / 2} {
		err := r.CheckData(crowded(ids, each))
		require.ErrorIs(t, err, ErrTooManyRecords)
		require.ErrorContains(t, err, "of one identity")
	}
}

// In a table it is the records of one identity in one row that share a bucket.
func TestTheCapacityOfATableIsThatOfPairs(t *testing.T) {
	c := Config{Extent: []uint64{2200, 1750}, Predicate: Prefix{}, Boxes: 16, Table: &Table{Rows: 1000, ExactUpTo: 1_500_000}}
	p, err := New(bfv.Backend{}, c)
	require.NoError(t, err)
	room := int(p.scheme.(he.BucketLimiter).BucketCapacity())
	oneID := func(rows, cellsEach int) *Dataset {
		d := newDataset(ByID, 3, 1, rows*cellsEach)
		for i := range rows * cellsEach {
			d.add(Identity{1}, []uint32{uint32(i / cellsEach), uint32(i % cellsEach % 2200), uint32(i % cellsEach / 2200)})
		}
		return d
	}
	for rows, cellsEach := range map[int]int{1: room, 50: room / 10} {
		data := oneID(rows, cellsEach)
		require.NoError(t, p.CheckData(data))
		require.True(t, p.scheme.(he.PlanChecker).Fits(data.pairs().groups(p.hasher(Salt{}))))
	}
	require.ErrorIs(t, p.CheckData(oneID(1, 2*room)), ErrTooManyRecords)
}

// limited has room for 100 records in each bucket.
type limited struct{ he.Scheme }

func (limited) BucketCapacity() int64 { return 100 }

func TestTooManyRecordsAreNotBlamedOnAnIdentity(t *testing.T) {
	p := &Protocol{scheme: limited{}, shape: Shape{Buckets: 1024}}
	require.NoError(t, p.checkCapacity(crowded(40_000, 1)))
	require.ErrorContains(t, p.checkCapacity(crowded(99_000, 1)), "a holder may have about 1e+05")
}

func TestALargeIdentityFitsALinearSketch(t *testing.T) {
	slowBFV(t)
	r := newRig(t, bfv.Backend{}, Config{Extent: []uint64{2304, 2304}, Sketch: Linear{Counters: 1 << 16}, Boxes: 256})
	cells := 10 * int(r.scheme.(he.BucketLimiter).BucketCapacity())
	_, err := r.keys.eval.NewAccumulator().Plan([]he.Group{{Records: int32(cells)}})
	require.NoError(t, err)
	require.NoError(t, r.CheckData(crowded(1, cells)))

	for err == nil {
		cells *= 2
		_, err = r.keys.eval.NewAccumulator().Plan([]he.Group{{Records: int32(cells)}})
	}
	require.ErrorIs(t, err, he.ErrBudget)
	require.ErrorContains(t, r.CheckData(crowded(1, cells)), "too many records of one identity")
}
