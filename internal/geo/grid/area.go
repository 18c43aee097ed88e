package grid

import (
	"errors"
	"fmt"
	"math"
	"strings"
)

// An Area is a box in degrees, edges included. West above East crosses the
// antimeridian.
type Area struct {
	West  float64 `json:"west" toml:"west"`
	South float64 `json:"south" toml:"south"`
	East  float64 `json:"east" toml:"east"`
	North float64 `json:"north" toml:"north"`
}

// World returns the area that holds every point.
func World() Area { return Area{-180, -90, 180, 90} }

const areaOrder = "the order is W,S,E,N: west longitude, south latitude, east longitude, north latitude"

// ParseArea reads W,S,E,N or "world".
func ParseArea(text string) (Area, error) {
	if strings.EqualFold(strings.TrimSpace(text), "world") {
		return World(), nil
	}
	parts := strings.Split(text, ",")
	if len(parts) != 4 {
		return Area{}, errors.New("expected W,S,E,N in degrees, such as -122.43,37.76,-122.40,37.79, or world")
	}
	var a Area
	for i, field := range []*float64{&a.West, &a.South, &a.East, &a.North} {
		var err error
		*field, err = ParseNumber(parts[i])
		if err != nil {
			return Area{}, fmt.Errorf("%w; %s", err, areaOrder)
		}
	}
	return a, a.Validate()
}

// Validate refuses degrees out of range and reversed latitudes.
func (a Area) Validate() error {
	for _, corner := range [][2]float64{{a.West, a.South}, {a.East, a.North}} {
		if err := CheckPoint(corner[0], corner[1]); err != nil {
			return fmt.Errorf("%w; %s", err, areaOrder)
		}
	}
	if a.South > a.North {
		return fmt.Errorf("south %v is above north %v; %s", a.South, a.North, areaOrder)
	}
	return nil
}

// CheckPoint refuses coordinates that are no place on Earth.
func CheckPoint(lon, lat float64) error {
	switch {
	case !(math.Abs(lat) <= 90):
		return fmt.Errorf("latitude %s is outside -90 to 90", formatNumber(lat))
	case !(math.Abs(lon) <= 180):
		return fmt.Errorf("longitude %s is outside -180 to 180", formatNumber(lon))
	}
	return nil
}

// Contains reports whether a point is in a. Longitudes 180 and -180 are one.
func (a Area) Contains(lon, lat float64) bool {
	switch {
	case !(a.South <= lat && lat <= a.North && math.Abs(lon) <= 180):
		return false
	case a.West > a.East:
		return lon >= a.West || lon <= a.East
	case math.Abs(lon) == 180:
		return a.West == -180 || a.East == 180
	}
	return a.West <= lon && lon <= a.East
}

// String returns W,S,E,N as ParseArea reads it, without loss.
func (a Area) String() string {
	if a == World() {
		return "world"
	}
	return strings.Join([]string{
		formatNumber(a.West), formatNumber(a.South), formatNumber(a.East), formatNumber(a.North),
	}, ",")
}

// Bounds gathers points, in constant memory, to find an area that holds them.
// The zero value is empty.
type Bounds struct {
	// degrees holds the longitudes seen in each degree east of -180.
	degrees [360]spread
	lat     spread
}

// A spread is the least and the greatest of some numbers.
type spread struct {
	lo, hi float64
	seen   bool
}

func (s *spread) add(v float64) {
	if !s.seen {
		*s = spread{v, v, true}
	}
	s.lo, s.hi = min(s.lo, v), max(s.hi, v)
}

func (s *spread) merge(t spread) {
	if t.seen {
		s.add(t.lo)
		s.add(t.hi)
	}
}

// Add takes in a point. It ignores one that CheckPoint refuses.
func (b *Bounds) Add(lon, lat float64) {
	if CheckPoint(lon, lat) != nil {
		return
	}
	if lon == 180 {
		lon = -180
	}
	b.degrees[int(math.Floor(lon))+180].add(lon)
	b.lat.add(lat)
}

// Merge takes in the points of other.
func (b *Bounds) Merge(other *Bounds) {
	for i, s := range other.degrees {
		b.degrees[i].merge(s)
	}
	b.lat.merge(other.lat)
}

// Area returns the smallest area that holds the points: the shortest arc of
// longitude, to within a degree if they leave no gap that wide. With no points
// it is the point 0,0, whose grid has one cell, and ok is false.
func (b *Bounds) Area() (a Area, ok bool) {
	var seen []spread
	for _, s := range b.degrees {
		if s.seen {
			seen = append(seen, s)
		}
	}
	if len(seen) == 0 {
		return Area{}, false
	}
	a = Area{seen[0].lo, b.lat.lo, seen[len(seen)-1].hi, b.lat.hi}
	widest := 360 - (a.East - a.West)
	for i, s := range seen[1:] {
		if gap := s.lo - seen[i].hi; gap > widest {
			widest, a.West, a.East = gap, s.lo, seen[i].hi
		}
	}
	if a.East == -180 && a.West != -180 {
		a.East = 180
	}
	return a, true
}
