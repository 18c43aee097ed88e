package zones

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"
	"slices"

	"github.com/paulmach/orb"
)

// Digest returns a SHA-256, in hex, of the names and coordinates. It does not depend
// on formatting, other properties, the order of features, parts and holes, or where
// a ring starts and which way it runs. Federations store it, so it must never change.
func (m *Map) Digest() string { return m.digest() }

func (m *Map) hash() string {
	h := sha256.New()
	b := []byte("pprc zones 1\n")
	word := binary.BigEndian.AppendUint64
	for i, name := range m.names {
		b = append(word(b, uint64(len(name))), name...)
		b = word(b, uint64(len(m.shapes[i])))
		for _, rings := range m.shapes[i] {
			b = word(b, uint64(len(rings)))
			for _, ring := range rings {
				b = word(b, uint64(len(ring)))
				for _, p := range ring {
					b = word(word(b, math.Float64bits(p[0])), math.Float64bits(p[1]))
				}
			}
		}
		h.Write(b)
		b = b[:0]
	}
	return hex.EncodeToString(h.Sum(nil))
}

func comparePoints(a, b orb.Point) int {
	return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1]))
}

func compareRings(a, b orb.Ring) int { return slices.CompareFunc(a, b, comparePoints) }

// canonical returns the one way that a shape is kept, using up its argument. Rings
// with fewer than three corners are dropped, and so are parts and holes that repeat.
func canonical(shape orb.MultiPolygon) (parts orb.MultiPolygon) {
	for _, rings := range shape {
		shell := canonicalRing(rings[0], anticlockwise)
		if shell == nil {
			continue
		}
		var holes []orb.Ring
		for _, ring := range rings[1:] {
			if hole := canonicalRing(ring, clockwise); hole != nil {
				holes = append(holes, hole)
			}
		}
		slices.SortFunc(holes, compareRings)
		parts = append(parts, append(orb.Polygon{shell}, slices.CompactFunc(holes, orb.Ring.Equal)...))
	}
	slices.SortFunc(parts, func(a, b orb.Polygon) int { return slices.CompareFunc(a, b, compareRings) })
	return slices.CompactFunc(parts, orb.Polygon.Equal)
}

// canonicalRing closes a ring, starts it at its least corner, and has it run the
// given way round.
func canonicalRing(ring orb.Ring, way int) orb.Ring {
	ring = slices.Compact(ring)
	if ring[0] == ring[len(ring)-1] {
		ring = ring[:len(ring)-1]
	}
	if len(ring) < 3 {
		return nil
	}
	// A ring may pass its least corner twice, or enclose nothing. So the choice starts
	// from the least of all the ways to write it.
	forward := leastRotation(ring)
	slices.Reverse(ring)
	ring = leastRotation(ring)
	if compareRings(forward, ring) < 0 {
		ring = forward
	}
	var area float64
	for i := range len(ring) - 1 {
		left, right := products(ring[0], ring[i], ring[i+1])
		area += left - right
	}
	if cmp.Compare(area, 0) == -way {
		slices.Reverse(ring)
	}
	return ring
}

// leastRotation returns the open ring, closed, from the start that sorts first.
func leastRotation(ring orb.Ring) orb.Ring {
	n := len(ring)
	best, rival, matched := 0, 1, 0
	for rival < n && matched < n {
		switch order := comparePoints(ring[(best+matched)%n], ring[(rival+matched)%n]); {
		case order == 0:
			matched++
		case order < 0:
			rival, matched = rival+matched+1, 0
		default:
			best = max(best+matched+1, rival)
			rival, matched = best+1, 0
		}
	}
	return slices.Concat(ring[best:], ring[:best+1])
}
