package sketches

import (
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/protocol"
)

// Twin returns the estimate of the protocol named kind, on a backend with the
// given traits, without encrypting. It takes the same bytes from config.Rand, so
// under one seed the two are equal, false positives included.
func Twin(kind Kind, traits he.Traits, config protocol.Config, holders []*protocol.Dataset, boxes ...protocol.Box) (protocol.Estimate, error) {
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
	e, err := d.Estimate(d.total(salt, ids))
	return asked.Widen(e), err
}

// total sketches ids and adds up the leading runs.
func (d Design) total(salt protocol.Salt, ids []protocol.Identity) (total int) {
	set := make([]bool, d.Len())
	if d.Kind == FM {
		hasher := fmHasher{d, salt}
		for i := range ids {
			hasher.each(&ids[i], func(counter int) { set[counter] = true })
		}
	} else {
		counters := make([]int32, len(ids))
		d.Hasher(salt).Buckets(ids, counters)
		for _, counter := range counters {
			set[counter] = true
		}
	}
	for array := range slices.Chunk(set, d.Width) {
		run := slices.Index(array, !d.RunsOfOnes())
		if run < 0 {
			run = d.Width
		}
		total += run
	}
	return total
}
