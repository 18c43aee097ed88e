package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/records"
	"github.com/pprc-go/pprc/internal/table"
	"github.com/pprc-go/pprc/protocol"
)

// fileFlags are the flags that say how holders' files are read.
type fileFlags struct{ chosen records.Options }

func (f *fileFlags) register(cmd *cobra.Command) {
	f.registerFormat(cmd)
	cmd.Flags().BoolVar(&f.chosen.SkipInvalid, "skip-invalid", false, "leave out bad rows, and report how many and why")
}

// registerFormat adds all flags but --skip-invalid.
func (f *fileFlags) registerFormat(cmd *cobra.Command) {
	flags, o := cmd.Flags(), &f.chosen.Table
	textFlag(cmd, "columns", "columns by name or position, `ROLE=COLUMN,...`, for id, lat, lon, point, x, y, z and w (default: detected)", f.chosen.Columns.Add)
	textFlag(cmd, "header", "whether the first row names the columns: `yes|no` (default: detected)", func(text string) error {
		header, ok := map[string]table.Header{"yes": table.WithHeader, "no": table.NoHeader}[text]
		if o.Header = header; !ok {
			return errors.New("expected yes or no")
		}
		return nil
	}, "yes", "no")
	flags.StringVar(&o.Encoding, "encoding", "", "`name` of the text encoding, such as windows-1251 or shift_jis (default: detected)")
	flags.StringVar(&o.Sheet, "sheet", "", "`name` or position of the xlsx sheet (default: the first with data)")
	complete(cmd, "encoding")
	complete(cmd, "sheet")
}

func (f *fileFlags) options(distinct protocol.Distinct) records.Options {
	o := f.chosen
	o.Distinct = distinct
	return o
}

// Skips are the JSON fields that describe bad rows.
type Skips struct {
	Skipped int64  `json:"skipped"`
	Causes  []skip `json:"skipped_causes,omitempty"`
}

type skip struct {
	Cause string `json:"cause"`
	Rows  int64  `json:"rows"`
	// File and Line are those of the first such row.
	File string `json:"file"`
	Line int    `json:"line"`
}

func newSkips(report records.Report) *Skips {
	s := &Skips{Skipped: report.SkippedRows()}
	for _, one := range report.Skipped {
		s.Causes = append(s.Causes, skip{one.First.Cause, one.Rows, one.First.File, one.First.Line})
	}
	return s
}

// readingWarnings returns a warning for each guess, and one for the bad rows.
func readingWarnings(report records.Report) []string {
	warnings := append([]string(nil), report.Notes...)
	if rows := report.SkippedRows(); rows > 0 {
		var text strings.Builder
		fmt.Fprintf(&text, "skipped %s of %d", plural(rows, "bad row"), rows+report.Records)
		for _, s := range report.Skipped {
			fmt.Fprintf(&text, "\n  %s", s)
		}
		warnings = append(warnings, text.String())
	}
	return warnings
}
