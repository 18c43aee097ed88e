package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
)

// districts returns made-up districts that hold all the pickups: a lattice whose corners,
// and the middles of whose sides, are moved about. Positions are in steps of 10⁻⁵ degrees.
func districts() []byte {
	const (
		across, half = 4, 700
		south, west  = 37_74700, -122_44700
	)
	names := [across * across]string{
		"Orchard", "Quarry", "Tannery", "Salt Flats", "Windmill", "Market", "Old Town", "Docks",
		"Observatory", "College", "Exchange", "Foundry", "Heights", "Gardens", "Lighthouse", "Harbour",
	}
	rng := rand.New(rand.NewPCG(5, 6))
	var points [2*across + 1][2*across + 1][]byte
	for y := range points {
		for x := range points[y] {
			lon, lat := west+x*half+rng.IntN(401)-200, south+y*half+rng.IntN(401)-200
			points[y][x] = fmt.Appendf(nil, "[%.5f,%.5f]", float64(lon)/1e5, float64(lat)/1e5)
		}
	}
	var features [][]byte
	for i, name := range names {
		var ring [][]byte
		for _, step := range [][2]int{{0, 0}, {1, 0}, {2, 0}, {2, 1}, {2, 2}, {1, 2}, {0, 2}, {0, 1}, {0, 0}} {
			ring = append(ring, points[i/across*2+step[1]][i%across*2+step[0]])
		}
		features = append(features, fmt.Appendf(nil,
			`{"type":"Feature","properties":{"name":%q},"geometry":{"type":"Polygon","coordinates":[[%s]]}}`,
			name, bytes.Join(ring, []byte(","))))
	}
	return collection(features)
}

func collection(features [][]byte) []byte {
	return fmt.Appendf(nil, "{\"type\":\"FeatureCollection\",\"features\":[\n%s\n]}\n", bytes.Join(features, []byte(",\n")))
}
