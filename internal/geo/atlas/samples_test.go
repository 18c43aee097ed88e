package atlas

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/paulmach/orb"
)

func box(west, south, east, north float64) orb.MultiPolygon {
	return orb.MultiPolygon{bound(west, south, east, north).ToPolygon()}
}

func bound(west, south, east, north float64) orb.Bound {
	return orb.Bound{Min: orb.Point{west, south}, Max: orb.Point{east, north}}
}

// disc is a circle on the ground, with a radius in degrees of latitude.
func disc(lon, lat, radius float64, points int) orb.MultiPolygon {
	ring := make(orb.Ring, points+1)
	for i := range ring {
		sin, cos := math.Sincos(2 * math.Pi * float64(i%points) / float64(points))
		ring[i] = orb.Point{lon + radius*cos/math.Cos(lat*math.Pi/180), lat + radius*sin}
	}
	return orb.MultiPolygon{{ring}}
}

// town is n by n crooked zones that share their borders.
func town(n int) (zones []Zone) {
	corner := func(x, y int) orb.Point {
		rng := rand.New(rand.NewPCG(uint64(x), uint64(y)))
		return orb.Point{
			-122.5 + 0.16*(float64(x)+rng.Float64()/2)/float64(n), 37.72 + 0.09*(float64(y)+rng.Float64()/2)/float64(n),
		}
	}
	for i := range n * n {
		x, y := i%n, i/n
		ring := orb.Ring{corner(x, y), corner(x+1, y), corner(x+1, y+1), corner(x, y+1), corner(x, y)}
		zones = append(zones, Zone{fmt.Sprint("Ward ", i+1), orb.MultiPolygon{{ring}}})
	}
	return zones
}

func estimate(z Zone, count int64) Row {
	slack := 20 + max(count, 0)/15
	return Row{Zone: z, Count: count, Low: count - slack, High: count + slack}
}

func single(asked orb.MultiPolygon) Page {
	return Page{Title: "Distinct ids in the region", Asked: asked, Rows: []Row{estimate(Zone{}, 12345)}}
}

func circlePage() Page {
	p := single(disc(-122.419, 37.775, 0.018, 90))
	p.Base = town(8)
	for i := range 40 * 40 {
		x, y := float64(i%40-20), float64(i/40-20)
		if math.Hypot((x+0.5)*0.79, y+0.5) < 9 {
			p.Counted = append(p.Counted, bound(-122.419+x/500, 37.775+y/500, -122.417+x/500, 37.777+y/500))
		}
	}
	p.Notes = []string{"The region was rounded to cells."}
	p.Warnings = []string{"One holder of five did not answer."}
	return p
}

// placesPage has skewed counts, and leaves the first zone out and the last pending.
func placesPage(zones []Zone) Page {
	p := Page{Title: "Distinct ids in each zone", Base: zones}
	rng := rand.New(rand.NewPCG(1, 2))
	for _, z := range zones[1 : len(zones)-1] {
		p.Rows = append(p.Rows, estimate(z, int64(math.Exp(5+1.5*rng.NormFloat64()))-15))
	}
	p.Rows = append(p.Rows, Row{Zone: zones[len(zones)-1], Pending: true})
	return p.by("zone", Places)
}

func slicesPage(n int) Page {
	p := circlePage()
	p.Title, p.Rows = "Distinct ids in each hour", nil
	for i := range n {
		name := time.Date(2026, 3, 1, i, 0, 0, 0, time.UTC).Format("2006-01-02 15:04")
		p.Rows = append(p.Rows, estimate(Zone{Name: name}, int64(400+390*math.Sin(float64(9*i)/float64(n)))))
		p.Rows[i].Pending = i > n*9/10
	}
	return p.by("time", Slices)
}

var hostileNames = []string{
	`<script>window.ran=1</script>`, `"><img src=x onerror="window.ran=1">`, `'/><a href='x'>`, `]]><!--`,
	`</title></text></svg></style><svg onload="window.ran=1">`, `&lt;{{.}}`,
	"حي السلام", strings.Repeat("W", 3000),
}

func hostilePage(kind Kind) Page {
	all := strings.Join(hostileNames[:7], "")
	p := Page{Title: all, Notes: hostileNames, Warnings: hostileNames}
	for i, z := range town(3)[:len(hostileNames)] {
		p.Rows = append(p.Rows, estimate(Zone{hostileNames[i], z.Shape}, int64(i)*1_000_000_000))
	}
	if kind == Slices {
		p.Asked = box(0, 0, 3, 3)
	}
	return p.by(all, kind)
}

// by makes p a table with one key, whose values are the names of its rows.
func (p Page) by(heading string, kind Kind) Page {
	p.Keys = []Key{{Heading: heading, Kind: kind}}
	for _, r := range p.Rows {
		p.Keys[0].Values = append(p.Keys[0].Values, r.Name)
	}
	return p
}

func samples() map[string]Page {
	cells := single(box(10, 20, 40, 90))
	cells.Cells = &[2]uint64{100, 100}
	return map[string]Page{
		"circle": circlePage(), "places": placesPage(town(6)), "cells": cells,
		"slice": slicesPage(1), "day": slicesPage(24), "months": slicesPage(2000),
		"hostile-places": hostilePage(Places), "hostile-slices": hostilePage(Slices),
		"heat": tablePage(tiles(30, 20)), "bars": tablePage(fuel), "hostile-bars": hostilePage(Categories),
		"lines": tablePage(days(20), fuel), "small-maps": tablePage(wards(4), fuel), "small-heat": tablePage(fuel, tiles(12, 8)),
		"small-bars":   tablePage(fuel, sampleKey{Key{"plan", Categories, hostileNames}, nil}),
		"small-charts": tablePage(wards(2), days(100), fuel),
		"world":        single(box(-180, -90, 180, 90)), "pole": single(box(-180, 80, 180, 90)),
		"metres": single(disc(151.2, -33.86, 0.00003, 60)), "point": single(box(2, 48, 2, 48)),
		"fiji": single(append(box(177, -19, 180, -16), box(-180, -19, -178, -16)...)),
	}
}
