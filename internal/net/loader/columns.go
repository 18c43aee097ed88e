package loader

import (
	"github.com/pprc-go/pprc/internal/input/records"
)

// logColumns logs how many values of each column are blank or not listed, and how times were read.
func (l *Loader) logColumns(report records.Report) {
	for _, c := range report.Columns {
		if c.Blank > 0 {
			l.Log.Info("blank values fail any filter on their column", "column", c.Column, "blank", c.Blank)
		}
		if c.Other > 0 {
			l.Log.Warn(`values that the federation does not list count as "other"`, "column", c.Column, "other", c.Other)
		}
		for _, warning := range l.File.TimeWarnings(c.Column, c.Times) {
			l.Log.Warn("times may not be counted as they were meant", "cause", warning)
		}
	}
	for _, style := range report.TimeStyles {
		l.Log.Info("reading times", "style", style)
	}
}

// logIDColumn logs which column is counted and, if it was detected, the evidence for it.
func (l *Loader) logIDColumn(c records.IDColumn) {
	log := l.Log.With("file", c.File, "column", c.Column)
	if c.Rows > 0 {
		log = log.With("distinct", c.Distinct, "estimated", c.Estimated, "rows", c.Rows)
	}
	if c.Candidates != nil {
		log = log.With("candidates", records.DescribeCandidates(c.Candidates))
	}
	log.Info("counting ids")
}
