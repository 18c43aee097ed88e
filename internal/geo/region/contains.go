package region

import (
	"math"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/zones"
)

// Contains returns a test of whether a point lies in a region in degrees, with no grid between.
// It is nil for any other region.
func Contains(r Region) func(lon, lat float64) bool {
	switch r := r.(type) {
	case BBox:
		return grid.Area(r).Contains
	case Circle:
		reach := haversine(r.angle())
		return func(lon, lat float64) bool {
			return haversine((lat-r.Lat)*radian)+math.Cos(lat*radian)*math.Cos(r.Lat*radian)*haversine((lon-r.Lon)*radian) <= reach
		}
	case *Polygon:
		one, noArea := zones.New(map[string]orb.MultiPolygon{"": Outline(r)})
		return func(lon, lat float64) (inside bool) {
			if noArea == nil {
				_, inside = one.Locate(lon, lat)
			}
			return inside
		}
	}
	return nil
}
