package pprc

import (
	"io"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/geo/zones"
)

// Zones are public, named areas. Holders place their records in them by their true
// coordinates, each in at most one, so a count of zones has no error of cell or shape.
type Zones struct{ all *zones.Map }

// ReadZones reads up to 65,536 zones from the features of a GeoJSON file. zoneName is the
// property that names them, or "" to have it detected. Features with one name are one zone.
func ReadZones(geoJSON io.Reader, zoneName string) (*Zones, error) {
	all, err := zones.Read(geoJSON, zoneName)
	if err != nil {
		return nil, typed(err)
	}
	return &Zones{all}, nil
}

// Names returns the names of the zones, in the order of a table's rows.
func (z *Zones) Names() []string {
	var names []string
	for i := 0; z.internal() != nil && i < z.all.Len(); i++ {
		names = append(names, z.all.Name(i))
	}
	return names
}

func (z *Zones) internal() *zones.Map {
	if z == nil {
		return nil
	}
	return z.all
}

// In is a Region of zones, by their names in [Grid.Zones] or in a federation's. Holders
// learn neither which they are nor how many.
type In []string

// internal is nil, as the names mean nothing without the zones.
func (In) internal() region.Region { return nil }

// find returns the zones in the order of their names, each once.
func (in In) find(all *zones.Map) ([]int, error) {
	found, seen := []int{}, map[int]bool{}
	for _, name := range in {
		zone, err := all.Find(name)
		if err != nil {
			return nil, option.Errorf("`In`: %w", err)
		}
		if !seen[zone] {
			found, seen[zone] = append(found, zone), true
		}
	}
	return found, nil
}
