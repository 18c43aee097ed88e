package pprc_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/pprc-go/pprc"
)

// Two fleets count their drivers in a box. Bo drives for both and counts once, and Di was elsewhere.
func ExampleCount() {
	taxis := pprc.Records([]pprc.Record{
		{ID: "ada", Lat: 37.775, Lon: -122.419},
		{ID: "bo", Lat: 37.776, Lon: -122.417},
	})
	rides := pprc.Records([]pprc.Record{
		{ID: "bo", Lat: 37.774, Lon: -122.421},
		{ID: "cy", Lat: 37.778, Lon: -122.415},
		{ID: "di", Lat: 37.790, Lon: -122.400},
	})

	result, err := pprc.Count(context.Background(), []pprc.Holder{taxis, rides}, pprc.Query{
		Region: pprc.BBox{West: -122.450, South: 37.750, East: -122.410, North: 37.785},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Count, "drivers, exact:", result.Exact)
	// Output: 3 drivers, exact: true
}

// A table has a row for each day. Ada drove on both days, so the rows do not add up to the number of drivers.
func ExampleCountEach() {
	march := func(day, hour int) time.Time { return time.Date(2026, time.March, day, hour, 0, 0, 0, time.UTC) }
	taxis := pprc.Records([]pprc.Record{
		{ID: "ada", Lat: 37.775, Lon: -122.419, Time: march(1, 8)},
		{ID: "bo", Lat: 37.776, Lon: -122.417, Time: march(1, 17)},
		{ID: "ada", Lat: 37.774, Lon: -122.421, Time: march(2, 9)},
	})

	table, err := pprc.CountEach(context.Background(), []pprc.Holder{taxis}, pprc.Query{
		Region:  pprc.BBox{West: -122.425, South: 37.770, East: -122.410, North: 37.780},
		Between: []pprc.Between{{Column: "time", Lo: "2026-03-01", Hi: "2026-03-02"}},
	}, "time=1d", nil)
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range table.Parts {
		fmt.Println(row.Name, row.Count)
	}
	// Output:
	// 2026-03-01 2
	// 2026-03-02 1
}

// The user "analyst" asks a running federation on a plain grid. The folder "fed" has the
// federation file and that user's key.
func ExampleDial() {
	client, err := pprc.Dial("fed", &pprc.DialOptions{
		Name:    "analyst",
		Timeout: 10 * time.Minute,
		Warn:    func(warning string) { log.Print(warning) },
	})
	if err != nil {
		log.Fatal(err)
	}

	result, err := client.Query(context.Background(), pprc.Query{Region: pprc.Range{{50, 199}, {50, 199}}})
	switch {
	case errors.Is(err, pprc.ErrTryLater):
		fmt.Println("ask again later:", err)
	case err != nil:
		log.Fatal(err)
	default:
		fmt.Printf("%d ids (%d to %d)\n", result.Count, result.Low, result.High)
	}
}
