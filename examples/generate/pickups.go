package main

import (
	"fmt"
	"log"
	"math/rand/v2"
	"time"
	_ "time/tzdata" // The files must not depend on the system having the zone.
)

// pickups returns two weeks of pickups in San Francisco, as one fleet's CSV, another's
// GeoJSON and a third's JSON Lines. Positions are drawn in whole steps of 10⁻⁵ degrees.
// The clocks go forward on 8 March, and each fleet writes a time and a blank fuel in its own way.
func pickups() (taxis, rides, shuttles []byte) {
	const (
		drivers, perFleet = 120, 250
		south, west       = 37_75000, -122_44500
		height, width     = 5000, 5200
	)
	rng := rand.New(rand.NewPCG(3, 4))
	degrees := func(from, size int) float64 { return float64(from+(rng.IntN(size)+rng.IntN(size))/2) / 1e5 }
	zone, err := time.LoadLocation("America/Los_Angeles")
	if err != nil {
		log.Fatal(err)
	}
	moment := func() time.Time { return time.Date(2026, time.March, 1, 0, rng.IntN(14*24*60), 0, 0, zone) }
	gaps := rand.New(rand.NewPCG(5, 6))
	// fuel is that of a driver's vehicle, or blank in one row of 25.
	fuel := func(driver int) string {
		if gaps.IntN(25) == 0 {
			return ""
		}
		return [...]string{"electric", "gasoline", "hybrid", "electric", "gasoline"}[driver%5]
	}

	taxis = []byte("driver_id,time,pickup_lat,pickup_lon,fuel\n")
	var features [][]byte
	for range perFleet {
		// The middle third of the drivers work for both fleets.
		driver := rng.IntN(2 * drivers / 3)
		taxis = fmt.Appendf(taxis, "d%03d,%s,%.5f,%.5f,%s\n",
			driver, moment().Format(time.DateTime), degrees(south, height), degrees(west, width), fuel(driver))
		driver = drivers/3 + rng.IntN(2*drivers/3)
		features = append(features, fmt.Appendf(nil,
			`{"type":"Feature","id":"d%03d","properties":{"time":%q,"fuel":%s},"geometry":{"type":"Point","coordinates":[%.5f,%.5f]}}`,
			driver, moment().Format(time.RFC3339), stringOrNull(fuel(driver)), degrees(west, width), degrees(south, height)))
	}
	for range perFleet / 2 {
		// Half of these 60 drivers also give rides.
		driver := 3*drivers/4 + rng.IntN(drivers/2)
		shuttles = fmt.Appendf(shuttles, `{"driver_id":"d%03d","time":%d,"fuel":%q,"position":{"lat":%.5f,"lon":%.5f}}`+"\n",
			driver, moment().Unix(), fuel(driver), degrees(south, height), degrees(west, width))
	}
	return taxis, collection(features), shuttles
}

// stringOrNull returns a word as JSON, and null for a blank.
func stringOrNull(word string) string {
	if word == "" {
		return "null"
	}
	return `"` + word + `"`
}
