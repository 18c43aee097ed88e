package sketches

import (
	"math"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/protocol"
)

// Simulate returns the estimate of the protocol named kind, on a backend with the
// given traits, without encrypting. It takes the same bytes from config.Rand, so
// under one seed the two are equal, false positives included.
func Simulate(kind Kind, traits he.Traits, config protocol.Config, holders []*protocol.Dataset, boxes ...protocol.Box) (protocol.Estimate, error) {
	test, err := protocol.NewRangeTest(traits, config)
	if err != nil {
		return protocol.Estimate{}, err
	}
	asked, err := test.Range(boxes...)
	if err != nil {
		return protocol.Estimate{}, err
	}
	var ids []protocol.Identity
	accepts := asked.Accepts()
	for _, data := range holders {
		if err := test.CheckData(data); err != nil {
			return protocol.Estimate{}, err
		}
		for id, cell := range data.All() {
			if accepts(cell) {
				ids = append(ids, id)
			}
		}
	}
	d, err := New(kind, config.Sketch, holders)
	if err != nil {
		return protocol.Estimate{}, err
	}
	salt, err := NewSalt(config.Rand)
	if err != nil {
		return protocol.Estimate{}, err
	}
	e, err := d.Estimate(d.total(d.fill(salt, ids)))
	return asked.Widen(e), err
}

// Count returns the estimate from a sketch of ids. If corrected is set, LL has the usual
// correction for small counts (Flajolet et al., 2007): up to 2.5 records for each array, it
// counts linearly from the empty arrays. The encrypted protocol does not reveal their number.
func (d Design) Count(salt protocol.Salt, ids []protocol.Identity, corrected bool) (int64, error) {
	set := d.fill(salt, ids)
	e, err := d.Estimate(d.total(set))
	arrays, empty := float64(d.Arrays), 0.0
	if corrected && d.Kind == LL && float64(e.Count) <= 2.5*arrays {
		for array := range slices.Chunk(set, d.Width) {
			if !slices.Contains(array, true) {
				empty++
			}
		}
	}
	if empty == 0 {
		return e.Count, err
	}
	return int64(math.Round(arrays * math.Log(arrays/empty))), err
}

// fill returns the counters that ids reach.
func (d Design) fill(salt protocol.Salt, ids []protocol.Identity) []bool {
	set := make([]bool, d.Len())
	if d.Kind == FM {
		hasher := fmHasher{d, salt}
		for i := range ids {
			hasher.each(&ids[i], func(counter int) { set[counter] = true })
		}
		return set
	}
	counters := make([]int32, len(ids))
	d.Hasher(salt).Buckets(ids, counters)
	for _, counter := range counters {
		set[counter] = true
	}
	return set
}

// total adds up the leading runs.
func (d Design) total(set []bool) (total int) {
	for array := range slices.Chunk(set, d.Width) {
		run := slices.Index(array, !d.RunsOfOnes())
		if run < 0 {
			run = d.Width
		}
		total += run
	}
	return total
}
