// Package generate makes the records of experiments: seeded sets of points in
// San Francisco, or the rows of a file, shared among holders that overlap.
// Nothing in it is secret, so its randomness is not cryptographic.
package generate

import (
	"fmt"
	"iter"
	"math"
	"math/rand/v2"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
)

// The kinds of generated points.
const (
	// Uniform is the paper's synthetic set.
	Uniform = "uniform"
	// Clustered has a tenth of its points uniform, and the rest in Gaussian
	// clusters, of which the k-th is 1/k as large as the first.
	Clustered = "clustered"
)

// MaxRecords is the most points in a generated set.
const MaxRecords = 100_000_000

const (
	clusters   = 20
	background = 0.1
	// The standard deviation of a cluster, in degrees, is between these.
	narrowest, widest = 0.003, 0.015
)

var sanFrancisco = grid.Area{West: -122.6, South: 37.5, East: -122.2, North: 37.9}

// Kinds returns the names of the generated sets.
func Kinds() []string { return []string{Uniform, Clustered} }

// Points returns n pairs of a longitude and a latitude, in whole millionths of
// a degree. Every pass yields the same, and a shorter set starts a longer one.
func Points(kind string, n int, seed uint64) (iter.Seq2[int, [2]float64], error) {
	if kind != Uniform && kind != Clustered {
		return nil, fmt.Errorf("unknown kind of data %q: choose from %s, %s", kind, Uniform, Clustered)
	}
	if n < 1 || n > MaxRecords {
		return nil, option.Errorf("`Records` must be from 1 to %d, not %d", MaxRecords, n)
	}
	return func(yield func(int, [2]float64) bool) {
		random := rand.New(rand.NewPCG(mix(seed), 0))
		draw := func() [2]float64 { return anywhere(random) }
		if kind == Clustered {
			draw = newClusters(random)
		}
		for i := 0; i < n; {
			p := draw()
			p = [2]float64{math.Round(p[0]*1e6) / 1e6, math.Round(p[1]*1e6) / 1e6}
			if !sanFrancisco.Contains(p[0], p[1]) {
				continue
			}
			if !yield(i, p) {
				return
			}
			i++
		}
	}, nil
}

// Cells returns [Points] on a grid of 20 m.
func Cells(kind string, n int, seed uint64) ([][2]uint32, error) {
	points, err := Points(kind, n, seed)
	if err != nil {
		return nil, err
	}
	geo, err := grid.NewGeo(sanFrancisco, grid.DefaultCell)
	if err != nil {
		return nil, err
	}
	cells := make([][2]uint32, n)
	for i, p := range points {
		cells[i][0], cells[i][1], _ = geo.Cell(p[0], p[1]) // Every point is in the area.
	}
	return cells, nil
}

func anywhere(random *rand.Rand) [2]float64 {
	a := sanFrancisco
	return [2]float64{a.West + random.Float64()*(a.East-a.West), a.South + random.Float64()*(a.North-a.South)}
}

// newClusters places the clusters, and returns a function that draws a point.
func newClusters(random *rand.Rand) func() [2]float64 {
	var centres [clusters][2]float64
	var spreads, upTo [clusters]float64
	total := 0.0
	for k := range clusters {
		total += 1 / float64(k+1)
		centres[k], spreads[k], upTo[k] = anywhere(random), narrowest+random.Float64()*(widest-narrowest), total
	}
	return func() [2]float64 {
		if random.Float64() < background {
			return anywhere(random)
		}
		k := 0
		for at := random.Float64() * total; upTo[k] < at; {
			k++
		}
		return [2]float64{
			centres[k][0] + spreads[k]*random.NormFloat64(),
			centres[k][1] + spreads[k]*random.NormFloat64(),
		}
	}
}
