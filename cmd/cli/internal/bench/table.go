package bench

import (
	"context"
	"fmt"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/machine"
)

// lastDay is the 256th of its year, and the last row of the table.
const lastDay = "2026-09-13"

// countTable counts the visits in a box round the centre on each of the days. The Count has the costs of the whole
// table, and the sums of its rows, which add up as each person has one visit.
func (o Options) countTable(ctx context.Context, s settings.Settings) (c Count, err error) {
	c.Region, c.Records = BoxByDay, min(o.Records, maxVisits/o.Holders)
	q := pprc.Query{
		Region:  pprc.BBox{West: centreLon - spread, South: centreLat - spread, East: centreLon + spread, North: centreLat + spread},
		Between: []pprc.Between{{Column: "time", Lo: "2026-01-01", Hi: lastDay}},
	}
	var table *pprc.Table
	c.PeakBytes = machine.PeakDuring(func() {
		table, err = pprc.CountEach(ctx, visits(o.Holders, c.Records), q, "time=1d", o.countOptions(s, c.Region))
	})
	if err != nil {
		return c, err
	}
	c.Result = pprc.Result{
		Exact: true, Plaintext: new(int64), Holders: o.Holders,
		Protocol: table.Protocol, Settings: table.Settings, Extent: table.Extent, Total: table.Total, Costs: table.Costs,
	}
	c.Rows = table.Parts
	for _, p := range table.Parts {
		c.Count, c.Low, c.High, c.Exact = c.Count+p.Count, c.Low+p.Low, c.High+p.High, c.Exact && p.Exact
		*c.Plaintext += *p.Plaintext
	}
	return c, nil
}

// checkRows returns an error for the first row of a table that does not agree.
func (c Count) checkRows() error {
	for _, p := range c.Rows {
		row := Count{Result: pprc.Result{Count: p.Count, Low: p.Low, High: p.High, Plaintext: p.Plaintext, Settings: c.Settings}}
		if err := row.Check(); err != nil {
			return fmt.Errorf("on %s, %w", p.Name, err)
		}
	}
	return nil
}
