package cli

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/input/pgurl"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/question"
)

// A termsCheck is what inspect finds in a file, given a federation's terms. Its JSON fields are
// described in docs/cli.md, and are never renamed or removed.
type termsCheck struct {
	// Accepted says that a holder with the same flags would load the file. If not, Refusals says why.
	Accepted     bool          `json:"accepted"`
	Refusals     []string      `json:"refusals,omitempty"`
	Values       []valuesCheck `json:"values,omitempty"`
	NoZone       int64         `json:"no_zone,omitempty"`
	UnknownZones int64         `json:"unknown_zones,omitempty"`
	TimeZone     string        `json:"timezone,omitempty"`
}

type valuesCheck struct {
	records.ColumnReport
	Unlisted []string `json:"unlisted,omitempty"`
}

// inspectAgainst checks a file against the terms of f. The error says if a holder would refuse it.
func inspectAgainst(cmd *cobra.Command, f *federation.File, path string, o records.Options) (inspection, error) {
	name := pgurl.Name(path)
	c, err := records.Check(cmd.Context(), path, f.Grid, o)
	if err == nil && c.Format == "" {
		err = errors.Join(c.Faults...)
	}
	if err != nil {
		in := newInspection(cmd, name, c.Summary, err)
		in.Terms = &termsCheck{Refusals: []string{in.Error}}
		return in, err
	}
	in := newInspection(cmd, name, c.Summary, nil)
	in.summary.Report.Skipped = c.Causes
	in.Causes = records.Report{Skipped: c.Causes}.Findings().Causes
	if !slices.ContainsFunc(c.Roles, func(r records.Role) bool { return r.Name == "id" }) {
		in.DistinctIDs = nil
	}
	check := &termsCheck{NoZone: c.Report.Unzoned, UnknownZones: c.Report.Unknown.Rows}
	if f.Grid.TimeZone != nil {
		check.TimeZone = f.Grid.TimeZone.Name
	}
	var notes []string
	for _, column := range c.Columns {
		notes = append(notes, f.TimeWarnings(column.Column, column.Times)...)
		check.Values = append(check.Values, valuesCheck{column, c.Unlisted[column.Column]})
	}
	refusals := c.Faults
	if bad := c.Report.SkippedRows(); bad > 0 && !o.SkipInvalid {
		refusals = append(refusals, option.Errorf("it has %s, which only `SkipInvalid` leaves out", words.Plural(bad, "bad row")))
	}
	if c.Records != nil {
		data := question.Data{Grid: f.Grid, Distinct: o.Distinct, Records: c.Records}
		if err := f.Setup().CheckData(data); err != nil {
			refusals = append(refusals, err)
		}
		if data.OnlyCodes() {
			notes = append(notes, "some records have only their zones' codes, so queries of other regions will fail")
		}
		if c.Report.Records == 0 {
			notes = append(notes, "it has no good rows, so results would name its holder as stale")
		}
	}
	for _, note := range notes {
		in.Notes = append(in.Notes, spell(cmd, note))
	}
	for _, refusal := range refusals {
		check.Refusals = append(check.Refusals, spell(cmd, strings.TrimPrefix(refusal.Error(), name+": ")))
	}
	check.Accepted, in.Terms = refusals == nil, check
	if !check.Accepted {
		return in, fmt.Errorf("%s: a holder would refuse this file", name)
	}
	return in, nil
}

// write adds the lines about zones and columns, and the verdict.
func (c *termsCheck) write(line func(label string, values ...string), unknown records.Skip) {
	if c.NoZone > 0 {
		line("in no zone", words.Plural(c.NoZone, "row"))
	}
	if c.UnknownZones > 0 {
		line("unknown zones", unknown.String())
	}
	for _, v := range c.Values {
		parts := []string{fmt.Sprintf("%s: %d blank", words.Printable(v.Column), v.Blank)}
		if v.Other > 0 {
			parts = append(parts, fmt.Sprintf("%d not listed, such as %s", v.Other, strings.Trim(fmt.Sprintf("%.40q", v.Unlisted), "[]")))
		}
		line("column", append(parts, describeTimes(v.Times, cmp.Or(c.TimeZone, "UTC"))...)...)
	}
	for _, refusal := range c.Refusals {
		line("refused", strings.ReplaceAll(refusal, "\n", "\n"+strings.Repeat(" ", 16)))
	}
	if c.Accepted {
		line("terms", "a holder would load this file")
	}
}

func describeTimes(forms grid.TimeForms, zone string) (parts []string) {
	add := func(n int64, how string) {
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", n, how))
		}
	}
	add(forms.UTC, "in UTC")
	add(forms.Offset, "with another offset")
	add(forms.Local, "with no offset (read in "+zone+")")
	add(forms.Dates, "with a date alone")
	return parts
}
