package pprc

import (
	"encoding/json"
	"time"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// resultJSON has the fields that docs/cli.md describes. None is ever renamed or
// removed.
type resultJSON struct {
	Count     int64    `json:"count"`
	Low       int64    `json:"low"`
	High      int64    `json:"high"`
	Exact     bool     `json:"exact"`
	Plaintext *int64   `json:"plaintext,omitempty"`
	Bounds    *bounds  `json:"bounds,omitempty"`
	Holders   int      `json:"holders"`
	Missing   []string `json:"missing,omitempty"`
	timing
	CriticalPath float64           `json:"critical_path_seconds,omitempty"`
	Rounds       int               `json:"rounds"`
	Bytes        int64             `json:"bytes"`
	KeyBytes     int64             `json:"key_bytes"`
	Roles        *roles            `json:"roles,omitempty"`
	Extent       []uint64          `json:"extent"`
	Protocol     string            `json:"protocol,omitempty"`
	Settings     settings.Settings `json:"settings"`
	// Grid is the public grid, and Report the part of it that was counted.
	Grid *grid.Space `json:"grid,omitempty"`
	region.Report
	*records.Skips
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

// MarshalJSON returns the object that the command prints as JSON.
func (r Result) MarshalJSON() ([]byte, error) {
	c := r.Costs
	out := resultJSON{
		Count: r.Count, Low: r.Low, High: r.High, Exact: r.Exact, Plaintext: r.Plaintext, Bounds: r.bounds,
		Holders: r.Holders, Missing: r.Missing,
		timing: newTiming(r.Total), CriticalPath: seconds(c.CriticalPath()),
		Rounds: c.Rounds, Bytes: c.Bytes, KeyBytes: c.KeyBytes,
		Extent: r.Extent, Protocol: r.Protocol, Settings: settings.Settings(r.Settings),
		Grid: r.space, Report: r.counted, Skips: r.skips,
	}
	if c.Holders != nil {
		out.Roles = &roles{newTiming(c.User), newTiming(c.Aggregator), timings(c.Holders), timings(c.Servers)}
	}
	return json.Marshal(out)
}
