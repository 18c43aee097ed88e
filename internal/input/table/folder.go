package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
)

// A folder reads its parts in turn as one table, which has the columns of them all
// and the keys of their partitions. Columns are matched by name, or by position if no
// part has a header.
type folder struct {
	root  string
	open  func(path string) (*Reader, error)
	info  *Info
	parts []part
	// first is the first part that has columns.
	first    string
	selected selection

	at     int     // the part that is open, or next
	reader *Reader // nil between parts
	places []int   // for each column of that part, the folder's or None
	cells  []Cell
	// pages are those of the parts that have been read.
	pages paging
}

func openFolder(root string, info *Info, open func(path string) (*Reader, error)) (decoder, error) {
	parts, err := listParts(root, info)
	if err != nil {
		return nil, err
	}
	f := &folder{root: root, open: open, info: info, parts: parts}
	info.Format, info.Parts = CSV, len(parts)
	if err := f.gather(false); err != nil {
		return nil, err
	}
	for _, p := range parts {
		for _, key := range p.keys {
			if info.Columns == nil {
				info.note(fmt.Sprintf("the partition key %.40q is not a column, as the parts have no header", key))
			} else if f.named(key) == None {
				info.Columns, info.Width = append(info.Columns, key), info.Width+1
			}
		}
	}
	return f, nil
}

func (f *folder) named(key string) int {
	return slices.IndexFunc(f.info.Columns, func(name string) bool { return strings.EqualFold(name, key) })
}

// gather adds the columns of every part.
func (f *folder) gather(scan bool) error {
	for _, p := range f.parts {
		r, err := f.open(filepath.Join(f.root, p.path))
		if err != nil {
			return inPart(p.path, err)
		}
		if scan {
			err = r.ScanColumns()
		}
		if err == nil && r.info.Width > 0 {
			f.first = cmp.Or(f.first, p.path)
			err = f.join(&r.info)
		}
		err = errors.Join(err, r.Close())
		if err != nil {
			return inPart(p.path, err)
		}
	}
	return nil
}

func (f *folder) scanColumns() error {
	if !hasLateColumns(f.info.Format) {
		return nil
	}
	return f.gather(true)
}

// hasLateColumns reports whether a record may bring keys that the first ones lack.
func hasLateColumns(format Format) bool {
	return format == JSON || format == JSONLines || format == GeoJSON || format == EsriJSON
}

// join adds the columns that are new in a part.
func (f *folder) join(own *Info) error {
	all := f.info
	if all.Width == 0 {
		notes, parts := all.Notes, all.Parts
		*all = *own
		all.Columns, all.Notes, all.Parts = slices.Clone(own.Columns), notes, parts
	}
	places, err := f.match(own)
	if err != nil {
		return err
	}
	for i, place := range places {
		if place != None {
			continue
		}
		switch i {
		case own.Geometry:
			all.Geometry = all.Width
		case own.FeatureID:
			all.FeatureID = all.Width
		}
		all.Columns, all.Width = append(all.Columns, own.Columns[i]), all.Width+1
	}
	if all.Width > MaxColumns {
		return fmt.Errorf("the parts have more than %d columns", MaxColumns)
	}
	return f.joinSystem(own)
}

func (f *folder) joinSystem(own *Info) error {
	f.info.CRS = cmp.Or(f.info.CRS, own.CRS)
	if own.CRS != "" && own.CRS != f.info.CRS {
		return fmt.Errorf("the parts differ in their reference system: %.60q and %.60q", f.info.CRS, own.CRS)
	}
	return nil
}

// match returns the folder's column, or None, for each column of a part.
func (f *folder) match(own *Info) ([]int, error) {
	const stray = "the files are not parts of one table"
	all, places := f.info, slices.Repeat([]int{None}, own.Width)
	switch {
	case own.Format != all.Format:
		return nil, fmt.Errorf("%s: this is %s, and %q is %s", stray, own.Format, f.first, all.Format)
	case (own.Columns == nil) != (all.Columns == nil):
		return nil, fmt.Errorf("%s: only one of this and %q has a header", stray, f.first)
	case own.Columns == nil && own.Width != all.Width:
		return nil, fmt.Errorf("%s: this has %d columns, and %q has %d", stray, own.Width, f.first, all.Width)
	}
	taken := make([]bool, all.Width)
	for _, same := range []func(a, b string) bool{func(a, b string) bool { return a == b }, strings.EqualFold} {
		for i := range places {
			for j := 0; j < all.Width && places[i] == None; j++ {
				alike := (i == own.Geometry) == (j == all.Geometry) && (i == own.FeatureID) == (j == all.FeatureID)
				if !taken[j] && alike && (own.Columns == nil || same(own.Columns[i], all.Columns[j])) {
					places[i], taken[j] = j, true
				}
			}
		}
	}
	if own.Width > 0 && !slices.Contains(taken, true) {
		return nil, fmt.Errorf("%s: this and %q have no column in common", stray, f.first)
	}
	return places, nil
}

func (f *folder) next() (Row, error) {
	for f.at < len(f.parts) {
		row, err := f.nextInPart()
		if err == nil || isRowError(err) {
			return row, err
		}
		if errors.Is(err, io.EOF) {
			for _, note := range f.reader.info.Notes {
				f.info.note("in a part, " + note)
			}
			f.pages.join(f.reader.info.paging)
			err = errors.Join(f.joinSystem(&f.reader.info), f.close())
		}
		if err != nil {
			return Row{}, inPart(f.part(), err)
		}
		f.at++
	}
	f.pages.report(f.info)
	return Row{}, io.EOF
}

func (f *folder) nextInPart() (Row, error) {
	if f.reader == nil {
		if err := f.enter(f.parts[f.at]); err != nil {
			return Row{}, err
		}
	}
	row, err := f.reader.Next()
	if err != nil {
		return Row{}, err
	}
	for i, place := range f.places {
		if place != None {
			f.cells[place] = row.Cells[i]
		}
	}
	return Row{Line: row.Line, Cells: f.cells}, nil
}

// enter opens a part. A column of its own wins over a key of its partition.
func (f *folder) enter(p part) (err error) {
	f.cells, f.places = make([]Cell, f.info.Width), nil
	f.reader, err = f.open(filepath.Join(f.root, p.path))
	if err != nil {
		return err
	}
	own := &f.reader.info
	for i, key := range p.keys {
		if column := f.named(key); column != None {
			f.cells[column] = p.values[i]
		}
	}
	if own.Width == 0 {
		return nil
	}
	f.places, err = f.match(own)
	if err == nil && hasLateColumns(own.Format) && f.lacking(f.selected.has) != None {
		err = f.reader.ScanColumns()
		if err == nil {
			f.places, err = f.match(own)
		}
	}
	if f.selected != nil && err == nil {
		selected := make(selection, len(f.places))
		for i, place := range f.places {
			if place != None {
				selected[i] = f.selected.of(place)
			}
		}
		f.reader.choose(selected)
	}
	return err
}

// lacking returns a wanted column that neither the open part nor its partition has, or None.
func (f *folder) lacking(wanted func(column int) bool) int {
	for column, name := range f.info.Columns {
		isKey := func(key string) bool { return strings.EqualFold(key, name) }
		if wanted(column) && !slices.Contains(f.places, column) && !slices.ContainsFunc(f.parts[f.at].keys, isKey) {
			return column
		}
	}
	return None
}

func (f *folder) selectColumns(s selection) { f.selected = s }

func (f *folder) damage(used func(column int) bool) error {
	if f.reader == nil {
		return nil
	}
	// JSON leaves out what is null.
	if column := f.lacking(used); column != None && !hasLateColumns(f.info.Format) {
		return inPart(f.part(), fmt.Errorf("this part lacks a column that others have: %.60q", f.info.Columns[column]))
	}
	return inPart(f.part(), f.reader.Damage(func(i int) bool { return f.places[i] != None && used(f.places[i]) }))
}

func (f *folder) part() string {
	if f.at == len(f.parts) {
		return ""
	}
	return f.parts[f.at].path
}

func (f *folder) rewind() error {
	f.at, f.selected, f.pages = 0, nil, paging{}
	return f.close()
}

func (f *folder) close() error {
	r := f.reader
	f.reader = nil
	if r == nil {
		return nil
	}
	return r.Close()
}
