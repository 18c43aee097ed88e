package cli

import (
	"encoding/json"
	"io"
	"slices"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/cmd/cli/internal/bench"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/machine"
)

// A benchResult's JSON fields are described in docs/cli.md, and are never
// renamed or removed.
type benchResult struct {
	Machine    machine.Machine   `json:"machine"`
	Primitives []primitiveResult `json:"primitives"`
	Counts     []benchCount      `json:"counts"`
	Defaults   []bench.Default   `json:"differing_defaults,omitempty"`
	Skipped    []bench.Skipped   `json:"not_run,omitempty"`
	Yardstick  *yardstickResult  `json:"yardstick,omitempty"`
}

type primitiveResult struct {
	Backend    string           `json:"backend"`
	Name       string           `json:"name"`
	Values     int              `json:"values,omitempty"`
	Seconds    float64          `json:"seconds"`
	CPUSeconds float64          `json:"cpu_seconds"`
	PerValue   float64          `json:"seconds_per_value,omitempty"`
	Runs       int              `json:"runs"`
	Median     float64          `json:"median_seconds"`
	Min        float64          `json:"min_seconds"`
	Max        float64          `json:"max_seconds"`
	Sketch     string           `json:"sketch"`
	Scheme     *settings.Scheme `json:"scheme"`
}

type benchCount struct {
	// Result's own fields come first in the object.
	Result    pprc.Result      `json:"-"`
	Region    string           `json:"region"`
	Records   int              `json:"records"`
	Rows      int              `json:"rows,omitempty"`
	PeakBytes int64            `json:"peak_bytes"`
	Agrees    bool             `json:"agrees"`
	Scheme    *settings.Scheme `json:"scheme,omitempty"`
}

func newBenchCount(c bench.Count) benchCount {
	return benchCount{c.Result, c.Region, c.Records, len(c.Rows), c.PeakBytes, c.Agrees(), c.Scheme}
}

func (c benchCount) MarshalJSON() ([]byte, error) {
	type fields benchCount
	result, err := json.Marshal(c.Result)
	if err != nil {
		return nil, err
	}
	// A Result that came from pprc.Count gives its scheme itself.
	var own struct{ Scheme json.RawMessage }
	if err := json.Unmarshal(result, &own); err != nil {
		return nil, err
	}
	if own.Scheme != nil {
		c.Scheme = nil
	}
	more, err := json.Marshal(fields(c))
	if err != nil {
		return nil, err
	}
	return slices.Concat(result[:len(result)-1], []byte(","), more[1:]), nil
}

func (c *benchCommand) writeJSON(w io.Writer, report bench.Report) error {
	out := benchResult{
		Machine: report.Machine, Primitives: []primitiveResult{}, Counts: []benchCount{},
		Defaults: report.Defaults, Skipped: report.Skipped,
	}
	for _, p := range report.Primitives {
		r := primitiveResult{
			Backend: p.Backend, Name: p.Name, Values: p.Values, Seconds: p.Wall.Seconds(), CPUSeconds: p.CPU.Seconds(),
			Runs: len(p.Seconds.Turns), Median: p.Seconds.Median, Min: p.Seconds.Min, Max: p.Seconds.Max,
			Sketch: p.Sketch, Scheme: p.Scheme,
		}
		if p.Values > 0 {
			r.PerValue = r.Seconds / float64(p.Values)
		}
		out.Primitives = append(out.Primitives, r)
	}
	for _, row := range report.Counts {
		out.Counts = append(out.Counts, newBenchCount(row))
	}
	return printJSON(w, out)
}
