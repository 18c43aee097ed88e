package cli

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// This file answers the manual's questions about examples/pickups with none of the product's code.

const pickupsDir = "../../examples/pickups"

type pickup struct {
	fleet, driver, fuel string
	// time is in San Francisco's zone.
	time     time.Time
	lon, lat float64
}

type pickups []pickup

type exampleFeature[C any] struct {
	ID         string
	Properties struct {
		Name, Fuel string
		Time       time.Time
	}
	Geometry struct{ Coordinates C }
}

func readFeatures[C any](t *testing.T, name string) []exampleFeature[C] {
	var collection struct{ Features []exampleFeature[C] }
	require.NoError(t, json.Unmarshal([]byte(readPage(t, "examples/pickups/"+name)), &collection))
	return collection.Features
}

func readPickups(t *testing.T) (all pickups) {
	rows, err := csv.NewReader(strings.NewReader(readPage(t, "examples/pickups/taxis.csv"))).ReadAll()
	require.NoError(t, err)
	zone, err := time.LoadLocation("America/Los_Angeles")
	require.NoError(t, err)
	number := func(text string) float64 {
		value, err := strconv.ParseFloat(text, 64)
		require.NoError(t, err)
		return value
	}
	for _, row := range rows[1:] {
		at, err := time.ParseInLocation(time.DateTime, row[1], zone)
		require.NoError(t, err)
		all = append(all, pickup{"taxis", row[0], row[4], at, number(row[3]), number(row[2])})
	}
	for _, f := range readFeatures[[2]float64](t, "rides.geojson") {
		place := f.Geometry.Coordinates
		all = append(all, pickup{"rides", f.ID, f.Properties.Fuel, f.Properties.Time.In(zone), place[0], place[1]})
	}
	for line := range strings.Lines(readPage(t, "examples/pickups/shuttles.jsonl")) {
		var row struct {
			Driver   string `json:"driver_id"`
			Fuel     string
			Time     int64
			Position struct{ Lat, Lon float64 }
		}
		require.NoError(t, json.Unmarshal([]byte(line), &row))
		all = append(all, pickup{"shuttles", row.Driver, row.Fuel, time.Unix(row.Time, 0).In(zone), row.Position.Lon, row.Position.Lat})
	}
	return all
}

func (all pickups) where(keep func(pickup) bool) pickups {
	return slices.DeleteFunc(slices.Clone(all), func(p pickup) bool { return !keep(p) })
}

func (all pickups) of(fleets ...string) pickups {
	return all.where(func(p pickup) bool { return slices.Contains(fleets, p.fleet) })
}

func (all pickups) drivers() int {
	seen := map[string]bool{}
	for _, p := range all {
		seen[p.driver] = true
	}
	return len(seen)
}

// inFirstWeek looks only at the day, since all pickups are in March.
func inFirstWeek(p pickup) bool { return p.time.Day() <= 7 }

func inTheMorning(p pickup) bool { return 6 <= p.time.Hour() && p.time.Hour() <= 11 }

func electricOrHybrid(p pickup) bool { return p.fuel == "electric" || p.fuel == "hybrid" }

// nearTheCorner takes the Earth for flat, which over 1 km is off by centimetres.
func nearTheCorner(p pickup) bool {
	const lat, lon, radians, radius = 37.775, -122.419, math.Pi / 180, 6371008.8
	return radius*radians*math.Hypot(p.lat-lat, (p.lon-lon)*math.Cos(lat*radians)) <= 1000
}

// A ring is the border of a district.
type ring [][2]float64

func readDistricts(t *testing.T) map[string]ring {
	borders := map[string]ring{}
	for _, f := range readFeatures[[]ring](t, "districts.geojson") {
		borders[f.Properties.Name] = f.Geometry.Coordinates[0]
	}
	return borders
}

// holds counts the edges that lie due east of p.
func (r ring) holds(p pickup) (inside bool) {
	for i, b := range r[1:] {
		if a := r[i]; (a[1] > p.lat) != (b[1] > p.lat) && p.lon < a[0]+(p.lat-a[1])*(b[0]-a[0])/(b[1]-a[1]) {
			inside = !inside
		}
	}
	return inside
}
