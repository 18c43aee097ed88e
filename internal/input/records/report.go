package records

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/words"
	"github.com/pprc-go/pprc/internal/input/table"
)

// A Report says what reading found, besides records.
type Report struct {
	// Records is the number of good rows, duplicates included.
	Records int64
	// Skipped has an entry for each cause of bad rows, in order of appearance.
	Skipped []Skip
	// Notes are the guesses made about the files. They may quote them.
	Notes []string
	// Unzoned is the number of good rows that are in no zone. Of those, Unknown have a
	// code that no zone has.
	Unzoned int64
	Unknown Skip
	// Files has an entry for each path of a [Load] or a [Stream].
	Files []FileSize
	// Digest is that of the records of a [Load] or a [Stream], in whatever order. It is 0 for none.
	Digest uint64
	// IDColumns has an entry for each file whose ids were read.
	IDColumns []IDColumn
	// Columns has an entry for each axis, if there are records.
	Columns []ColumnReport
	// TimeStyles say how times were read, where their text left a choice. They quote no record.
	TimeStyles []string
	// Padded says that some ids are compared as text, and have zeros before their digits.
	Padded bool

	label      table.Label
	partial    bool
	unended    bool
	doubts     []string
	spellings  spellings
	footprints []*footprint
}

// A FileSize is the number of good rows in a file.
type FileSize struct {
	Name    string
	Records int64
	// Label is set if the file is a part of a split.
	Label table.Label
	// Unended is set if its last line has no line break.
	Unended bool
	// Partial is set if it says that it is only a page of a download.
	Partial bool
}

// A Skip is the bad rows that have one cause.
type Skip struct {
	Rows  int64
	First Error
}

// String gives the number, the cause and the first row, on one line.
func (s Skip) String() string {
	text := fmt.Sprintf("%d: %s, first at %s", s.Rows, s.First.Cause, s.First.Place())
	if s.First.Detail != "" {
		text += " (" + s.First.Detail + ")"
	}
	return text
}

// LeftRowsOut reports whether bad rows were skipped, now or by the split that a file is a part of.
func (r Report) LeftRowsOut() bool {
	return r.SkippedRows() > 0 || slices.ContainsFunc(r.Files, func(f FileSize) bool { return f.Label.Incomplete() })
}

// OnlyAPage reports whether a file says that the server left records out of it.
func (r Report) OnlyAPage() bool { return r.partial }

// SkippedRows returns the number of bad rows.
func (r Report) SkippedRows() (rows int64) {
	for _, s := range r.Skipped {
		rows += s.Rows
	}
	return rows
}

// Redacted returns r without anything that the files hold.
func (r Report) Redacted() Report {
	r.Skipped, r.Notes = slices.Clone(r.Skipped), nil
	for i := range r.Skipped {
		r.Skipped[i].First.redact()
	}
	r.Unknown.First.redact()
	return r
}

func (r *Report) skip(rows int64, first *Error) {
	for i := range r.Skipped {
		if r.Skipped[i].First.Cause == first.Cause {
			r.Skipped[i].Rows += rows
			return
		}
	}
	r.Skipped = append(r.Skipped, Skip{rows, *first})
}

func (r *Report) merge(other Report) {
	r.Records, r.partial = r.Records+other.Records, r.partial || other.partial
	r.IDColumns, r.Padded = append(r.IDColumns, other.IDColumns...), r.Padded || other.Padded
	r.doubts, r.footprints = append(r.doubts, other.doubts...), append(r.footprints, other.footprints...)
	r.spellings.merge(other.spellings)
	r.Unzoned += other.Unzoned
	r.mergeColumns(other.Columns)
	if r.Unknown.Rows == 0 {
		r.Unknown.First = other.Unknown.First
	}
	r.Unknown.Rows += other.Unknown.Rows
	r.Notes, r.TimeStyles = append(r.Notes, other.Notes...), append(r.TimeStyles, other.TimeStyles...)
	for _, s := range other.Skipped {
		r.skip(s.Rows, &s.First)
	}
}

// Warnings returns a warning for each guess and doubt, and one for the bad rows.
func (r Report) Warnings() []string {
	warnings := slices.Concat(r.Notes, r.Doubts())
	if rows := r.SkippedRows(); rows > 0 {
		var text strings.Builder
		fmt.Fprintf(&text, "skipped %s of %d", words.Plural(rows, "bad row"), rows+r.Records)
		for _, s := range r.Skipped {
			fmt.Fprintf(&text, "\n  %s", s)
		}
		warnings = append(warnings, text.String())
	}
	if r.Unknown.Rows > 0 {
		warnings = append(warnings, fmt.Sprintf("took %s of %d to be in no zone\n  %s",
			words.Plural(r.Unknown.Rows, "row"), r.Records, r.Unknown))
	}
	for _, c := range r.Columns {
		if c.Blank == r.Records {
			warnings = append(warnings, fmt.Sprintf("%s is blank in every row, so no record passes a filter on it", c.Column))
		}
	}
	if r.NoneInZones() {
		warnings = append(warnings, "no record lies in any zone. Are latitude and longitude swapped?")
	}
	return warnings
}

// NoneInZones reports whether there are records and zones, and they never meet.
func (r Report) NoneInZones() bool { return r.Records > 0 && r.Unzoned == r.Records }

// Findings are the JSON fields that describe bad rows, and the columns that were counted.
type Findings struct {
	Skipped   int64          `json:"skipped"`
	Causes    []skipCause    `json:"skipped_causes,omitempty"`
	IDColumns []IDColumn     `json:"id_columns,omitempty"`
	Columns   []ColumnReport `json:"columns,omitempty"`
}

type skipCause struct {
	Cause string `json:"cause"`
	Rows  int64  `json:"rows"`
	// File and Line are those of the first such row.
	File string `json:"file"`
	Line int    `json:"line"`
}

// Findings returns r for JSON.
func (r Report) Findings() *Findings {
	s := &Findings{IDColumns: r.IDColumns, Columns: r.Columns, Skipped: r.SkippedRows()}
	for _, one := range r.Skipped {
		s.Causes = append(s.Causes, skipCause{one.First.Cause, one.Rows, one.First.path(), one.First.Line})
	}
	return s
}
