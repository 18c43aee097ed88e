package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"
)

// A jsonFile streams the records of a JSON text: the objects at the top, in
// arrays at the top, and in the "features" of an object at the top.
type jsonFile struct {
	file *textFile
	jsonRecord
	// byLine is set if each line is a record, so that a bad one can be skipped.
	byLine bool
	lines  *bufio.Scanner
	stream *jsontext.Decoder
	input  *jsonInput
	// listDepth is the depth of the open array of records, or 0.
	listDepth int
	// collection is set once the open top object has shown its features.
	collection bool
	number     int
}

const recordSeparator = 0x1E

var (
	errTooLarge = fmt.Errorf("the record is longer than %d bytes", MaxJSONRecord)
	errTooDeep  = fmt.Errorf("values are nested more than %d deep", MaxDepth)
)

func openJSON(text *textFile) (decoder, error) {
	f := &jsonFile{file: text, jsonRecord: newJSONRecord(text.info)}
	text.info.Format, text.info.Columns = JSON, []string{}
	var err error
	if f.byLine, err = f.hasRecordLines(); err != nil {
		return nil, err
	}
	if f.byLine {
		text.info.Format = JSONLines
	}
	if err := f.learn(sampleRows); err != nil {
		return nil, err
	}
	return f, f.rewind()
}

// hasRecordLines reports whether the file starts with an object that is not a
// collection, and that it or the next record is a line of its own.
func (f *jsonFile) hasRecordLines() (bool, error) {
	r, err := f.file.open()
	if err != nil {
		return false, err
	}
	head, err := readHead(r, MaxRow)
	if err != nil {
		return false, err
	}
	head = bytes.TrimLeft(head, " \t\r\n\x1E")
	if !bytes.HasPrefix(head, []byte("{")) {
		return false, nil
	}
	for range 2 {
		n, line, _ := scanLines(head, true)
		line, head = bytes.Trim(line, " \t\x1E"), head[n:]
		if bytes.HasPrefix(line, []byte("{")) && jsontext.Value(line).IsValid(jsontext.AllowDuplicateNames(true)) {
			return !collectionMember.Match(line), nil
		}
		if bytes.HasSuffix(line, []byte("[")) || len(line) < 2 {
			break
		}
	}
	return false, nil
}

// scanLines splits at CR, LF and CRLF.
func scanLines(data []byte, atEOF bool) (int, []byte, error) {
	end := bytes.IndexByte(data, '\n')
	if end < 0 {
		end = len(data)
	}
	if cr := bytes.IndexByte(data[:end], '\r'); cr >= 0 && cr < end-1 {
		return cr + 1, data[:cr], nil
	}
	if end == len(data) && (!atEOF || end == 0) {
		return 0, nil, nil
	}
	return min(end+1, len(data)), bytes.TrimSuffix(data[:end], []byte("\r")), nil
}

// learn reads up to limit records, or all if it is negative, for their keys.
func (f *jsonFile) learn(limit int) error {
	if err := f.rewind(); err != nil {
		return err
	}
	f.learning = true
	defer func() { f.learning = false }()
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

func (f *jsonFile) rewind() error {
	r, err := f.file.open()
	f.number, f.listDepth = 0, 0
	if f.byLine {
		f.lines = bufio.NewScanner(r)
		f.lines.Buffer(make([]byte, blockSize), MaxJSONRecord+len("\r\n"))
		f.lines.Split(scanLines)
	} else {
		f.input = &jsonInput{r: r}
		f.stream = jsontext.NewDecoder(f.input, jsontext.AllowDuplicateNames(true))
	}
	return err
}

func (f *jsonFile) close() error { return nil }

func (f *jsonFile) next() (Row, error) {
	read := f.nextValue
	if f.byLine {
		read = f.nextLine
	}
	value, err := read()
	if err == io.EOF { //nolint:errorlint // Wrapped, it would be a file cut short.
		return Row{}, err
	}
	if f.number++; err == nil {
		err = f.parse(value)
	}
	if bad, ok := errors.AsType[*RowError](err); ok {
		bad.Unit, bad.Line = f.info.Format.Unit(), f.number
		return Row{}, bad
	} else if err != nil {
		return Row{}, fmt.Errorf("%s %d: %w", f.info.Format.Unit(), f.number, err)
	}
	return Row{Line: f.number, Cells: f.cells}, nil
}

func (f *jsonFile) nextLine() ([]byte, error) {
	for ; f.lines.Scan(); f.number++ {
		if line := bytes.Trim(f.lines.Bytes(), " \t\x1A\x1E\uFEFF"); len(line) > 0 {
			return line, nil
		}
	}
	switch err := f.lines.Err(); {
	case err == nil:
		return nil, io.EOF
	case errors.Is(err, bufio.ErrTooLong):
		return nil, errTooLarge
	default:
		return nil, err
	}
}

func (f *jsonFile) nextValue() ([]byte, error) {
	for {
		f.input.left = MaxJSONRecord
		value, err := f.step()
		if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
			if errors.Is(err, io.ErrUnexpectedEOF) {
				return nil, errors.New("the JSON is cut short")
			}
			return nil, fmt.Errorf("invalid JSON at byte %d: %w", syntax.ByteOffset, syntax.Err)
		}
		if f.input.err != nil && err != nil {
			return nil, f.input.err
		}
		if value != nil || err != nil {
			return value, err
		}
	}
}

// step moves on in the stream, and returns a record if it passed one.
func (f *jsonFile) step() ([]byte, error) {
	kind := f.stream.PeekKind()
	switch {
	case f.listDepth > 0 && kind != ']':
		return f.stream.ReadValue()
	case f.listDepth > 0:
		f.listDepth = 0
	case f.stream.StackDepth() == 1:
		return f.members(nil)
	case kind == '[':
		f.listDepth = 1
	case kind != '{':
		return f.stream.ReadValue()
	}
	if _, err := f.stream.ReadToken(); err != nil || kind != '{' {
		return nil, err
	}
	f.collection = false
	return f.members([]byte{'{'})
}

// members reads an object at the top until its features begin or it ends. If
// it has none it is a record, which is put together in record.
func (f *jsonFile) members(record []byte) ([]byte, error) {
	for f.stream.PeekKind() != '}' {
		name, err := f.stream.ReadValue()
		if err != nil {
			return nil, err
		}
		if len(record) > 1 {
			record = append(record, ',')
		}
		record = append(append(record, name...), ':')
		isCRS := string(name) == `"crs"`
		if string(name) == `"features"` && f.stream.PeekKind() == '[' {
			f.info.Format, f.collection, f.listDepth = GeoJSON, true, 2
			_, err := f.stream.ReadToken()
			return nil, err
		}
		value, err := f.stream.ReadValue()
		if err != nil {
			return nil, err
		}
		if record = append(record, value...); isCRS {
			f.info.CRS = crsName(value)
		}
	}
	if _, err := f.stream.ReadToken(); err != nil || f.collection {
		return nil, err
	}
	return append(record, '}'), nil
}

// A jsonInput bounds what is read for one record, and blanks the separators
// of a text sequence, which are valid nowhere else.
type jsonInput struct {
	r    io.Reader
	left int
	err  error
}

func (in *jsonInput) Read(p []byte) (int, error) {
	if in.left <= 0 {
		in.err = errTooLarge
		return 0, in.err
	}
	n, err := in.r.Read(p)
	if in.left -= n; err != nil && !errors.Is(err, io.EOF) {
		in.err = err
	}
	for i, b := range p[:n] {
		if b == recordSeparator {
			p[i] = '\n'
		}
	}
	return n, err
}
