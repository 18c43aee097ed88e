// Command generate writes the example fleets into a folder: made-up drivers on
// a grid of 1,024 by 1,024 cells, many of whom work for more than one fleet.
package main

//go:generate go run . ..

import (
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
)

const (
	side    = 1024
	drivers = 900
	// reach is the most cells that a driver strays from home.
	reach = 40
)

var names = [...]string{"fleet-a.csv", "fleet-b.csv", "fleet-c.csv"}

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: generate FOLDER")
	}
	for i, text := range fleets() {
		if err := os.WriteFile(filepath.Join(os.Args[1], names[i]), text, 0o644); err != nil {
			log.Fatal(err)
		}
	}
}

// fleets returns the same files every time. It uses whole numbers only, so
// that they do not depend on the processor.
func fleets() (files [len(names)][]byte) {
	rng := rand.New(rand.NewPCG(1, 2))
	// The mean of three draws makes the centre of town the busiest part.
	home := func() int {
		const room = side - 2*reach
		return reach + (rng.IntN(room)+rng.IntN(room)+rng.IntN(room))/3
	}
	near := func(cell int) int { return cell - reach + rng.IntN(2*reach+1) }
	for i := range files {
		files[i] = []byte("id,x,y\n")
	}
	for driver := range drivers {
		x, y, employer := home(), home(), rng.IntN(len(files))
		for i := range files {
			if i != employer && rng.IntN(3) > 0 {
				continue
			}
			for range 1 + rng.IntN(3) {
				files[i] = fmt.Appendf(files[i], "driver-%03d,%d,%d\n", driver, near(x), near(y))
			}
		}
	}
	return files
}
