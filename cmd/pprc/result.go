package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/internal/grid"
	"github.com/pprc-go/pprc/internal/region"
	"github.com/pprc-go/pprc/internal/settings"
)

// A result is what a count prints. Its JSON fields are described in
// docs/cli.md, and are never renamed or removed.
type result struct {
	Count     int64  `json:"count"`
	Low       int64  `json:"low"`
	High      int64  `json:"high"`
	Exact     bool   `json:"exact"`
	Plaintext *int64 `json:"plaintext,omitempty"`
	Holders   int    `json:"holders"`
	// Missing names the holders that a partial answer lacks.
	Missing []string `json:"missing,omitempty"`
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
	*Skips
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

func newTiming(c baselines.Cost) timing { return timing{seconds(c.Wall), seconds(c.CPU)} }

// newResult fills all but the total time and the plaintext answer.
func newResult(report baselines.Report, s settings.Settings, extent []uint64) result {
	byRole := &roles{User: newTiming(report.User), Aggregator: newTiming(report.Aggregator)}
	for _, cost := range report.Holders {
		byRole.Holders = append(byRole.Holders, newTiming(cost))
	}
	for _, cost := range report.Servers {
		byRole.Servers = append(byRole.Servers, newTiming(cost))
	}
	e := report.Estimate
	return result{
		Count: e.Count, Low: e.Low, High: e.High, Exact: e.Exact,
		Holders:      len(report.Holders),
		CriticalPath: seconds(report.CriticalPath()),
		Rounds:       report.Rounds,
		Bytes:        report.Bytes,
		KeyBytes:     report.KeyBytes,
		Roles:        byRole,
		Extent:       extent,
		Settings:     s,
	}
}

func (r result) print(w io.Writer, asJSON bool) error {
	if asJSON {
		return printJSON(w, r)
	}
	about, exact := "about ", ""
	if r.Exact {
		about, exact = "", "exact; "
	}
	place := "range"
	if r.Grid != nil && r.Grid.Geo != nil {
		place = "region"
	}
	text := fmt.Sprintf("The %s holds %s%s across %s (%s95%% interval %d to %d).\n",
		place, about, plural(r.Count, "distinct "+r.Settings.Distinct), plural(int64(r.Holders), "holder"), exact, r.Low, r.High)
	if len(r.Missing) > 0 {
		text += fmt.Sprintf("The answer is partial. Missing: %s.\n", strings.Join(r.Missing, ", "))
	}
	if epsilon := r.Settings.Epsilon; epsilon != nil {
		text += fmt.Sprintf("The count and its interval include noise for privacy, at epsilon %g.\n", *epsilon)
	}
	if r.AreaError != nil {
		text += fmt.Sprintf("The shape was counted as boxes, with an area error of %.1f%%.\n", 100**r.AreaError)
	}
	for _, b := range r.Between {
		text += fmt.Sprintf("Counted %s from %s to before %s, in steps of %s.\n", b.Column, b.From, b.Before, b.Step)
	}
	if r.Plaintext != nil {
		text += fmt.Sprintf("The plaintext answer is %d.\n", *r.Plaintext)
	}
	_, err := io.WriteString(w, text)
	return err
}

func printJSON[T result | readiness | balance | []balance | []inspection](w io.Writer, value T) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func plural(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func formatBytes(n int64) string {
	switch {
	case n < 1e3:
		return fmt.Sprintf("%d B", n)
	case n < 1e6:
		return fmt.Sprintf("%.1f kB", float64(n)/1e3)
	}
	return fmt.Sprintf("%.1f MB", float64(n)/1e6)
}
