// Package shortcut has the optional interfaces by which a baseline tells the
// experiments what it would answer, so that a trial need not run it.
package shortcut

import "github.com/pprc-go/pprc/internal/study/sketches"

// A Counter is a protocol whose answer is free of chance.
type Counter interface {
	// PlainCount returns its answer, given the number of distinct records in
	// range and the sum of the holders' own counts.
	PlainCount(distinct, sum int64) int64
}

// A Sketcher is a protocol whose answer is that of [sketches.Simulate].
type Sketcher interface {
	SketchKind() sketches.Kind
}

// A Repeater is a protocol whose every Report has a Later.
type Repeater interface {
	ReportsLater()
}
