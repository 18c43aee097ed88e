package region

import (
	"math"

	"github.com/paulmach/orb"
)

// connect groups the parts that share a vertex, directly or through others.
func connect(parts orb.MultiPolygon) (groups []orb.MultiPolygon) {
	if len(parts) == 1 {
		return []orb.MultiPolygon{parts}
	}
	leader := make([]int, len(parts))
	find := func(i int) int {
		for ; leader[i] != i; i = leader[i] {
			leader[i] = leader[leader[i]]
		}
		return i
	}
	owner := map[[2]int64]int{}
	for i, part := range parts {
		leader[i] = i
		for _, points := range part {
			for _, p := range points {
				const perDegree = 1e9
				place := [2]int64{int64(math.Round((p[0]+720)*perDegree)) % (360 * perDegree), int64(p[1] * perDegree)}
				if other, ok := owner[place]; ok {
					leader[find(other)] = find(i)
				}
				owner[place] = i
			}
		}
	}
	index := map[int]int{}
	for i, part := range parts {
		if _, ok := index[find(i)]; !ok {
			index[find(i)] = len(groups)
			groups = append(groups, nil)
		}
		groups[index[find(i)]] = append(groups[index[find(i)]], part)
	}
	return groups
}
