package table

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
)

// A jsonFile streams the records of a JSON text: the objects at the top or in
// lists at the top, or else the elements of a list within those objects.
type jsonFile struct {
	jsonRecord
	// list is the path of the records.
	list string
	// lines is set if each line is a record, so that a bad one can be skipped.
	lines bool
	// features is set if the records are features, and looseFeatures if some
	// stand at the top between collections.
	features, looseFeatures bool
	number                  int // of the last record or line
	// page is that of the object at the top which is being read, and pages those before it.
	page, pages paging
	// pull runs walk up to the next record, which it leaves in cells.
	pull  func() (error, bool)
	stop  func()
	yield func(error) bool
}

func openJSON(text *textFile, records string) (decoder, error) {
	info := text.info
	f := &jsonFile{jsonRecord: jsonRecord{file: text, info: info, index: map[string]int{}}, stop: func() {}}
	if err := f.findRecords(records); err != nil {
		return nil, err
	}
	if err := f.learn(sampleRows); err != nil {
		return nil, err
	}
	return f, f.rewind()
}

// findRecords settles where the records are, and the format.
func (f *jsonFile) findRecords(wanted string) error {
	r, err := f.file.open()
	if err != nil {
		return err
	}
	lines := hasObjectLines(newJSONScanner(io.LimitReader(r, sampleBytes), true))
	r, err = f.file.open()
	if err != nil {
		return err
	}
	s := listFinder{jsonScanner: newJSONScanner(r, lines), wanted: wanted}
	s.run()
	list, err := s.choose(f.info)
	if err != nil {
		return err
	}
	f.list, f.lines = list.path, lines && list.path == topPath
	f.features, f.looseFeatures = list.format != "", list.format != "" && s.top.format != ""
	f.info.Columns = []string{}
	switch {
	case f.features:
		f.info.Format = list.format
	case f.lines:
		f.info.Format = JSONLines
	default:
		f.info.Format = JSON
	}
	return nil
}

// hasObjectLines reports whether the file starts with an object, and that it or
// the next is a line of its own.
func hasObjectLines(s *jsonScanner) bool {
	for s.peek() == end && s.nextLine() {
	}
	for range 2 {
		if s.peek() != '{' {
			return false
		}
		if s.skip(); s.peek() == end && s.fault == nil {
			return true
		}
		// A line that ends within a list goes on below, where objects are its elements.
		if slices.Contains(s.open, ']') || !s.nextLine() {
			return false
		}
	}
	return false
}

// learn reads up to limit records, or all if it is negative, for their keys.
func (f *jsonFile) learn(limit int) error {
	if err := f.rewind(); err != nil {
		return err
	}
	f.learning = true
	defer func() {
		f.stop()
		f.learning = false
	}()
	for n := 0; n != limit; n++ {
		if _, err := f.next(); errors.Is(err, io.EOF) {
			break
		} else if err != nil && !isRowError(err) {
			return err
		}
	}
	return nil
}

func (f *jsonFile) scanColumns() error { return f.learn(-1) }

func (f *jsonFile) selectColumns(s selection) { f.used = s }

func (f *jsonFile) rewind() error {
	f.stop()
	r, err := f.file.open()
	if err != nil {
		return err
	}
	f.jsonScanner, f.number, f.used = newJSONScanner(r, f.lines), 0, nil
	f.pages = paging{}
	f.pull, f.stop = iter.Pull(f.walk)
	return nil
}

func (f *jsonFile) close() error {
	f.stop()
	return nil
}

func (f *jsonFile) next() (Row, error) {
	err, more := f.pull()
	unit := f.info.Format.Unit()
	if bad, ok := errors.AsType[*RowError](err); ok {
		bad.Unit, bad.Line = unit, f.number
		return Row{}, bad
	}
	switch _, syntax := errors.AsType[*syntaxError](f.fault); {
	case more:
		return Row{Line: f.number, Cells: f.cells}, nil
	case syntax:
		return Row{}, fmt.Errorf("%s %d: %w%s", unit, f.number+1, f.fault, f.file.encodingHint())
	case f.fault != nil:
		return Row{}, fmt.Errorf("%s %d: %w", unit, f.number+1, f.fault)
	}
	f.pages.report(f.info)
	return Row{}, io.EOF
}

// walk yields nil or a RowError for each record, until the end or a fault.
func (f *jsonFile) walk(yield func(error) bool) {
	f.yield = yield
	if f.lines {
		for f.line(); f.nextLine(); {
			f.line()
		}
		return
	}
	for f.peek() != end {
		if f.accept("\uFEFF"); f.peek() == '[' {
			f.elements(f.topValue)
		} else {
			f.topValue()
		}
	}
}

func (f *jsonFile) emit(err error) {
	if f.fault != nil {
		return
	}
	f.number++
	if !f.yield(err) {
		f.fault = errEnough
	}
}

func (f *jsonFile) record() { f.emit(f.read(f.features)) }

func (f *jsonFile) line() {
	// Files joined end to end bring their byte-order marks along.
	f.peek()
	if f.accept("\uFEFF"); f.peek() == end {
		f.number++
		return
	}
	isObject := f.peek() == '{'
	err := f.read(f.features)
	if f.peek() != end && isObject {
		err = malformed("more follows the object on its line")
	}
	if syntax, ok := errors.AsType[*syntaxError](f.fault); ok {
		f.fault = nil
		if isObject {
			err = malformed("invalid JSON: " + syntax.what + f.file.encodingHint())
		}
	}
	f.emit(err)
}

func (f *jsonFile) topValue() {
	if f.list == topPath || f.peek() != '{' {
		f.record()
		return
	}
	f.clear()
	f.page = paging{pages: 1}
	before := f.number
	switch found := f.unwrap(topPath); {
	case found:
		f.page.records = f.number - before
		f.pages.join(f.page)
	case f.looseFeatures:
		f.emit(f.endFeature())
	default:
		f.emit(malformed(fmt.Sprintf("the object has no list %.200q", f.list)))
	}
}

// unwrap reads the records within a value on the way to them, and reports whether it has their list.
func (f *jsonFile) unwrap(path string) (found bool) {
	visit := func(name []byte) {
		switch child := childPath(path, name); {
		case child == f.list && f.peek() == '[':
			found = true
			f.elements(f.record)
		case child == f.list && f.peek() == '{': // Converters from XML write a list of one so.
			found = true
			f.record()
		case strings.HasPrefix(f.list, child+"."):
			found = f.unwrap(child) || found
		case declaresSystem(name):
			f.declare(f.system())
		case f.looseFeatures && path == topPath && string(name) != "exceededTransferLimit":
			f.featureMember(name)
		default:
			f.page.member(f.jsonScanner, string(name))
		}
	}
	if f.peek() == '[' {
		f.elements(func() { f.members(visit) })
	} else {
		f.members(visit)
	}
	return found
}
