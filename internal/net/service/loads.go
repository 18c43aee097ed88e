package service

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"slices"
	"time"
)

// loadKey hides the times behind the name of a load.
var loadKey = []byte(rand.Text())

// nameOfLoads returns a number that looks random, and is the same only for the same set of loads. It
// follows from their times and never from the records, so it does not show whether those have changed.
// It is 0 if no load is known.
func nameOfLoads(loads []time.Time) uint64 {
	var times []int64
	for _, loaded := range loads {
		if !loaded.IsZero() {
			times = append(times, loaded.UnixNano())
		}
	}
	if times == nil {
		return 0
	}
	slices.Sort(times)
	mac := hmac.New(sha256.New, loadKey)
	for _, t := range slices.Compact(times) {
		mac.Write(binary.LittleEndian.AppendUint64(nil, uint64(t)))
	}
	return binary.LittleEndian.Uint64(mac.Sum(nil))
}

// Reloaded returns the holders whose answers in the results are from different loads, and those of
// whom that is not known. A nil result is ignored.
func Reloaded(results []*Result) (reloaded, unknown []string) {
	loads := map[string][]uint64{}
	for _, r := range results {
		if r == nil {
			continue
		}
		for holder, load := range r.Loads {
			loads[holder] = append(loads[holder], load)
		}
	}
	for _, holder := range slices.Sorted(maps.Keys(loads)) {
		switch own := loads[holder]; {
		case slices.Min(own) != slices.Max(own):
			reloaded = append(reloaded, holder)
		case own[0] == 0 && len(own) > 1:
			unknown = append(unknown, holder)
		}
	}
	return reloaded, unknown
}
