package pprc

import (
	"context"
	"encoding/json"
	"time"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// The types of this file have the fields that docs/cli.md describes. None is ever
// renamed or removed.

// countJSON is what a Result and a Part have alike.
type countJSON struct {
	Count      int64    `json:"count"`
	Low        int64    `json:"low"`
	High       int64    `json:"high"`
	Exact      bool     `json:"exact"`
	Plaintext  *int64   `json:"plaintext,omitempty"`
	TrueCount  *int64   `json:"true_count,omitempty"`
	Bounds     *bounds  `json:"bounds,omitempty"`
	Missing    []string `json:"missing,omitempty"`
	Stale      []string `json:"stale,omitempty"`
	Incomplete []string `json:"incomplete,omitempty"`
	// Report is the part of the grid that was counted.
	region.Report
}

// runJSON is what a Result and a Table have alike.
type runJSON struct {
	In      []string         `json:"in,omitempty"`
	Where   []question.Where `json:"where,omitempty"`
	Holders int              `json:"holders"`
	timing
	CriticalPath float64           `json:"critical_path_seconds,omitempty"`
	Rounds       int               `json:"rounds"`
	Bytes        int64             `json:"bytes"`
	KeyBytes     int64             `json:"key_bytes"`
	Roles        *roles            `json:"roles,omitempty"`
	Extent       []uint64          `json:"extent"`
	Protocol     string            `json:"protocol,omitempty"`
	Settings     settings.Settings `json:"settings"`
	Scheme       *settings.Scheme  `json:"scheme,omitempty"`
	Grid         *grid.Space       `json:"grid,omitempty"`
	*records.Findings
}

type timing struct {
	Seconds    float64 `json:"seconds"`
	CPUSeconds float64 `json:"cpu_seconds"`
}

type roles struct {
	User       timing   `json:"user"`
	Aggregator timing   `json:"aggregator"`
	Holders    []timing `json:"holders"`
	Servers    []timing `json:"servers,omitempty"`
}

func seconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e6 }

func newTiming(c protocol.Cost) timing { return timing{seconds(c.Wall), seconds(c.CPU)} }

func timings(costs []protocol.Cost) (all []timing) {
	for _, c := range costs {
		all = append(all, newTiming(c))
	}
	return all
}

func (t Table) runJSON() runJSON {
	c := t.Costs
	out := runJSON{
		Holders: t.holders, timing: newTiming(t.Total), CriticalPath: seconds(c.CriticalPath()),
		Rounds: c.Rounds, Bytes: c.Bytes, KeyBytes: c.KeyBytes,
		Extent: t.Extent, Protocol: t.Protocol, Settings: settings.Settings(t.Settings), Scheme: t.scheme(), Findings: t.findings,
	}
	if t.plan != nil {
		out.Grid, out.In, out.Where = new(t.plan.View()), t.plan.In(), t.plan.Kept()
		if t.plan.Size.Zones {
			out.Grid.Cells = []uint64{uint64(out.Grid.Zones.Len())}
		}
	}
	if c.Holders != nil {
		out.Roles = &roles{newTiming(c.User), newTiming(c.Aggregator), timings(c.Holders), timings(c.Servers)}
	}
	return out
}

// scheme describes the encryption, or is nil if there was none.
func (t Table) scheme() *settings.Scheme {
	if t.plan == nil || t.Costs.Scheme.Modulus == 0 {
		return nil
	}
	backend, config, err := t.plan.Setup.Config(t.plan.Size)
	if err != nil {
		return nil
	}
	return settings.DescribeScheme(context.Background(), backend, t.Costs.Scheme, config.Sketch, t.guarded)
}

// MarshalJSON returns the object that the command prints as JSON.
func (r Result) MarshalJSON() ([]byte, error) {
	run := Table{
		Protocol: r.Protocol, Settings: r.Settings, Extent: r.Extent, Total: r.Total, Costs: r.Costs,
		plan: r.plan, holders: r.Holders, findings: r.findings, guarded: r.guarded,
	}
	return json.Marshal(struct {
		countJSON
		runJSON
	}{countJSON{
		r.Count, r.Low, r.High, r.Exact, r.Plaintext, r.TrueCount, r.bounds, r.Missing, r.Stale, r.Incomplete, r.counted,
	}, run.runJSON()})
}

// MarshalJSON returns the object that the command prints as JSON.
func (t Table) MarshalJSON() ([]byte, error) {
	type partJSON struct {
		Name string            `json:"name"`
		Keys map[string]string `json:"keys,omitempty"`
		countJSON
	}
	parts := make([]partJSON, len(t.Parts))
	for i, p := range t.Parts {
		parts[i] = partJSON{p.Name, p.Keys, countJSON{
			p.Count, p.Low, p.High, p.Exact, p.Plaintext, p.TrueCount, p.bounds, p.Missing, p.Stale, p.Incomplete, p.counted,
		}}
	}
	return json.Marshal(struct {
		Parts   []partJSON `json:"parts"`
		Pending []string   `json:"pending,omitempty"`
		Note    string     `json:"note"`
		Table   *tableJSON `json:"table,omitempty"`
		runJSON
	}{parts, t.Pending, notAdditive, t.tableJSON(), t.runJSON()})
}

// tableJSON says how a table was counted.
type tableJSON struct {
	Keys      []string `json:"keys"`
	OnePass   bool     `json:"one_pass"`
	ExactUpTo int      `json:"exact_up_to,omitempty"`
	RowsPerID int      `json:"rows_per_id,omitempty"`
	Price     float64  `json:"price,omitempty"`
	MeanError float64  `json:"mean_error,omitempty"`
}

func (t Table) tableJSON() *tableJSON {
	p := t.plan
	if p == nil {
		return nil
	}
	return &tableJSON{t.Keys, p.OnePass(), p.Size.Table.Pairs, p.Size.Table.RowsPerID, p.Setup.Price(p.Answers()), p.MeanError()}
}
