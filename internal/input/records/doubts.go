package records

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/input/table"
)

// A doubtFinder looks for signs that a file is read without a fault, and yet not as it was meant.
type doubtFinder struct {
	header
	layout       *layout
	counters     idCounters
	placeholders placeholderRows
	forms        forms
	text         bool
	footprint    *footprint
}

// findDoubts starts a pass that reports doubts.
func (s *scan) findDoubts(r *table.Reader, l *layout) *doubtFinder {
	w := &doubtFinder{header: header{r.Info()}, layout: l, text: l.ids.kind == Text}
	w.footprint = (&footprint{file: s.path, squares: map[[2]int]int{}})
	if l.geo {
		s.report.footprints = append(s.report.footprints, w.footprint)
	}
	w.counters.candidates = make([]distinctCounter, len(l.candidates))
	return w
}

// columns returns those that w, which may be nil, reads beside the layout's.
func (w *doubtFinder) columns() []int {
	if w == nil {
		return nil
	}
	return w.layout.candidates
}

// add takes in a good row.
func (w *doubtFinder) add(cells []table.Cell, r *Record, report *Report) {
	l := w.layout
	if w.footprint.add(r); !l.needID {
		return
	}
	w.counters.add(l, r.ID, cells)
	w.addForm(cells[l.id])
	if w.text {
		report.spellings.add(r.ID)
	}
	for _, column := range l.moreID {
		w.addForm(cells[column])
	}
}

// addForm takes in the id as it is written, or one of its parts.
func (w *doubtFinder) addForm(cell table.Cell) {
	w.forms.add(cell, w.Format)
	w.placeholders[placeholderOf(strings.TrimPrefix(cell.Text(), `\x`))]++
}

func (w *doubtFinder) finish(s *scan) {
	l := w.layout
	doubts := l.unused(w.header, s.Columns)
	doubts = append(doubts, w.hemispheres())
	if l.needID {
		id := w.counters.report(l, w.header, s.path)
		s.report.IDColumns = append(s.report.IDColumns, id)
		s.report.Padded = s.report.Padded || w.forms.padded && w.text
		doubts = append(doubts, id.doubt(w.subject(l.id)), w.placeholders.doubt(id.Words, w.counters.id.count()))
		doubts = append(doubts, w.forms.doubts(id.Words, l.ids)...)
	}
	for _, doubt := range doubts {
		if doubt != "" {
			s.report.doubts = append(s.report.doubts, s.path+": "+doubt)
		}
	}
}

// hemispheres doubts a file with a column such as lat_dir, as its degrees may have no sign.
func (w *doubtFinder) hemispheres() string {
	for i, name := range w.Columns {
		parts := nameWords(name)
		has := func(words string) bool {
			return slices.ContainsFunc(parts, func(part string) bool { return slices.Contains(strings.Fields(words), part) })
		}
		if w.layout.geo && !w.layout.uses(i) && (has("hemisphere") || strings.Join(parts, "") == "ew" ||
			has("lat latitude lon lng long longitude") && has("dir direction hem hemi ref ns ew")) {
			return w.describe(i) + " may give a hemisphere, and is not read: south and west must be negative"
		}
	}
	return ""
}

// Doubts are reasons to think that the wrong thing is counted. They quote no record.
func (r Report) Doubts() []string {
	doubts := slices.Concat(r.doubts, unmatchedIDs(r.IDColumns))
	if need := r.spellings.need; need != "" {
		how := map[IDs]string{Integer: "7, 007 and 7.0 do", UUID: "the forms of a UUID do", Caseless: "ann and Ann do"}
		doubts = append(doubts, fmt.Sprintf("some ids count apart that differ only as %s: to count them once, use `IDs` %s",
			how[need], need))
	}
	return append(doubts, swapped(r.footprints)...)
}

// footprintRows is how many of a file's first records make its footprint.
const footprintRows = 4096

// A footprint is where a file's records are, in whole degrees of longitude and latitude.
type footprint struct {
	file    string
	squares map[[2]int]int
	records int
}

func (f *footprint) add(r *Record) {
	if f.records < footprintRows && r.source != codeAlone {
		f.squares[[2]int{int(math.Floor(r.Values[0])), int(math.Floor(r.Values[1]))}]++
		f.records++
	}
}

// swapped names the files that meet the others only with longitude and latitude swapped.
// Of two such groups it names the smaller.
func swapped(all []*footprint) (doubts []string) {
	everybody := map[[2]int]int{}
	for _, f := range all {
		for square, n := range f.squares {
			everybody[square] += n
		}
	}
	// near counts the records of other files round a square.
	near := func(f *footprint, x, y int) (n int) {
		for i := range 9 {
			square := [2]int{x + i%3 - 1, y + i/3 - 1}
			n += everybody[square] - f.squares[square]
		}
		return n
	}
	for i, f := range all {
		elsewhere := 0
		for square, n := range f.squares {
			here, there := near(f, square[0], square[1]), near(f, square[1], square[0])
			if far := max(square[0]-square[1], square[1]-square[0]) > 2; far && there > 0 &&
				(here == 0 || there > here+f.records) {
				elsewhere += n
			}
		}
		// Of two files each meets the other so, and one is enough to name.
		if 10*elsewhere > 9*f.records && (len(all) > 2 || i > 0) {
			doubts = append(doubts, f.file+": its records meet those of the other files only if latitude and longitude "+
				"are swapped, in it or in them")
		}
	}
	return doubts
}
