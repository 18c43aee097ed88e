// Package question plans how a user's question is asked, alike for a count in one process and
// for a federation.
//
// A [Setup] is what all parties have agreed on beforehand. Under it a [Question] becomes a
// [Plan]. The secret part of a plan is a cover for each query, and its public part is one
// [size.Size]. From the public part alone, a holder gets its protocol and the view of its
// [Data] that the protocol tests.
package question

import (
	"cmp"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/geo/zones"
)

// A Question is what a user asks, as pprc.Query describes it.
type Question struct {
	// Region is nil for everywhere, or if there is In.
	Region region.Region
	// In has the names of zones.
	In      []string
	Between []region.Between
	Where   []Where
	// Size has what the user has chosen of it.
	Size   size.Size
	Bounds bool
	// Each says what the rows of a table are. It is empty for a single count.
	Each string
	// FeatureName is the property that names the rows of EachFeature.
	FeatureName string
	// ExactUpTo, Spend and RowsPerID apply to a table that is counted in one pass.
	ExactUpTo int
	Spend     float64
	RowsPerID int

	// zones may be only the base of a map. chosen are those to count, as they were named.
	zones    *zones.Map
	chosen   []int
	features []region.Feature
	kinds    []rowKind
	// withoutArea names the zones to count that have no area.
	withoutArea []string
	// likelyPairs, if not zero, takes the place of the default size of a table.
	likelyPairs int
}

// Check refuses what is wrong with q on any grid, and finds its zones among all, which may be
// nil. It comes before any other use of q.
func (q *Question) Check(all *zones.Map) error {
	q.zones = all
	if err := q.parseEach(); err != nil {
		return err
	}
	if q.In != nil || q.Region == nil && q.Has(ByZone) {
		if err := q.chooseZones(); err != nil {
			return err
		}
	}
	q.findWithoutArea()
	if q.Region != nil {
		if err := q.Region.Validate(); err != nil {
			return option.Of("Region", err)
		}
	}
	if q.PlainAxes() > 0 && q.Bounds {
		return option.Errorf("`Bounds` is for regions in degrees: `Range` is counted as it is")
	}
	if q.Size.Zones && q.Bounds && len(q.Between) == 0 {
		return option.Errorf("`Bounds` would ask the same twice: zones are counted by their true borders")
	}
	if q.Region == nil && q.Bounds && len(q.Between) == 0 {
		return option.Errorf("`Bounds` would ask the same twice: there is no region and no range")
	}
	if err := cmp.Or(q.checkFilters(), q.Size.Check()); err != nil {
		return err
	}
	return q.checkEach()
}

func (q *Question) isShape() bool { return q.Region != nil && q.Region.IsShape() }

// PlainAxes returns the number of axes of a region in grid cells, and 0 for any other.
func (q *Question) PlainAxes() int {
	cells, _ := q.Region.(region.Range)
	return len(cells)
}

var errNoZones = option.Errorf("`In` and `Each` zone count zones, and there are no `Zones`")

// chooseZones makes the zones of In the region, each once, or all zones if In is nil.
func (q *Question) chooseZones() error {
	if q.zones == nil {
		return errNoZones
	}
	seen := map[int]bool{}
	for _, name := range q.In {
		zone, err := q.zones.Find(name)
		if err != nil {
			return option.Errorf("`In`: %w", err)
		}
		if !seen[zone] {
			q.chosen, seen[zone] = append(q.chosen, zone), true
		}
	}
	for zone := 0; q.In == nil && zone < q.zones.Len(); zone++ {
		q.chosen = append(q.chosen, zone)
	}
	q.Region, q.Size.Zones = region.NewZones(q.chosen), true
	return nil
}

// hasEveryZone reports whether q is a table with a row for every zone.
func (q *Question) hasEveryZone() bool { return q.zones != nil && q.In == nil && q.Has(ByZone) }

func (q *Question) findWithoutArea() {
	counted := q.chosen
	if q.hasEveryZone() {
		counted = make([]int, q.zones.Len())
		for zone := range counted {
			counted[zone] = zone
		}
	}
	for _, zone := range counted {
		if !q.zones.HasArea(zone) {
			q.withoutArea = append(q.withoutArea, q.zones.Name(zone))
		}
	}
}
