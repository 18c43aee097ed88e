package generate

// A Sample gives each record to each holder independently, with the chance
// Share, the paper's P. Whether a holder has a record depends on no other
// record or holder, so any part of a Sample can be found without the rest.
type Sample struct {
	Seed  uint64
	Share float64
}

// Holder returns the test of whether a holder has a record, both by index.
func (s Sample) Holder(holder int) func(record int) bool {
	start, below := mix(mix(s.Seed)+uint64(holder)), uint64(s.Share*(1<<53))
	return func(record int) bool { return mix(start+uint64(record)*golden)>>11 < below }
}

const golden = 0x9e3779b97f4a7c15

// mix is a step of SplitMix64 (Steele, Lea and Flood, 2014), whose n-th output
// needs none of those before it.
func mix(x uint64) uint64 {
	x += golden
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
