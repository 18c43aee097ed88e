package bench

import (
	"context"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/machine"
)

// The regions of a Count.
const (
	Box        = "box"
	Circle     = "circle"
	CircleWeek = "circle+week"
	// BoxByDay is a table.
	BoxByDay = "box/day"
)

const (
	// Visits are spread normally round this centre, by spread degrees.
	centreLat, centreLon, spread = 37.775, -122.419, 0.04
	// maxVisits bounds those of all holders together, which are kept as rows.
	maxVisits = 1_000_000
)

// countShape counts the visits within 1 km of the centre, in a week or in all the year.
func (o Options) countShape(ctx context.Context, s settings.Settings, region string) (c Count, err error) {
	c.Region, c.Records = region, min(o.Records, maxVisits/o.Holders)
	q := pprc.Query{Region: pprc.Circle{Lat: centreLat, Lon: centreLon, Radius: 1000}}
	options := o.countOptions(s, region)
	if region == CircleWeek {
		q.Between = []pprc.Between{{Column: "time", Lo: "2026-03-01", Hi: "2026-03-07"}}
		options.Grid.Step = map[string]string{"time": "1h"}
	}
	c.PeakBytes = machine.PeakDuring(func() {
		var result *pprc.Result
		result, err = pprc.Count(ctx, visits(o.Holders, c.Records), q, options)
		if err == nil {
			c.Result = *result
		}
	})
	return c, err
}

func (o Options) countOptions(s settings.Settings, region string) *pprc.Options {
	return &pprc.Options{
		Settings: pprc.Settings(s),
		Plugins:  pprc.Plugins(o.Plugins), Verify: true,
		Progress: o.follow(countName(s, region)),
	}
}

// visits returns the same records on every call, each of a person of its own, at some
// time in 2026.
func visits(holders, each int) []pprc.Holder {
	random, year := rand.New(rand.NewPCG(3, 4)), time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	all := make([]pprc.Holder, holders)
	for h := range all {
		records := make([]pprc.Record, each)
		for i := range records {
			records[i] = pprc.Record{
				ID:  strconv.Itoa(h*each + i),
				Lat: centreLat + spread*random.NormFloat64(), Lon: centreLon + spread*random.NormFloat64(),
				Time: year.Add(time.Duration(random.IntN(365*24*3600)) * time.Second),
			}
		}
		all[h] = pprc.Records(records)
	}
	return all
}
