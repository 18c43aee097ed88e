// Count prints how many drivers of electric or hybrid cars picked someone up near one point
// in one week, over the files named on the command line.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/pprc-go/pprc"
)

func main() {
	result, err := pprc.Count(context.Background(), pprc.Files(os.Args[1:]...), pprc.Query{
		Region:  pprc.Circle{Lat: 37.775, Lon: -122.419, Radius: 1000},
		Bounds:  true,
		Between: []pprc.Between{{Column: "time", Lo: "2026-03-01", Hi: "2026-03-07"}},
		Where:   []pprc.Where{{Column: "fuel", Values: []string{"electric", "hybrid"}}},
	}, &pprc.Options{
		Grid: pprc.Grid{TimeZone: "America/Los_Angeles"},
		Warn: func(warning string) { log.Print(warning) },
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result)
}
