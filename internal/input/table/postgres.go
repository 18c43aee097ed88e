package table

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
)

// A query runs once, and its rows are copied as those of a pipe are. So every pass sees
// the same, whatever the query's order and whatever the database does meanwhile.
//
// In the copy a row is its length and then its values, each with a tag before it. Lengths
// and tags take four bytes.
const (
	tagNull    = iota
	tagTooLong // stands for a value of more than MaxRow bytes
	tagText    // plus the length of the text that follows

	tagSize     = 4
	spoolBuffer = 64 << 10
)

func appendRow(b []byte, values [][]byte) []byte {
	start := len(b)
	b = binary.LittleEndian.AppendUint32(b, 0)
	for _, v := range values {
		switch {
		case v == nil:
			b = binary.LittleEndian.AppendUint32(b, tagNull)
		case len(v) > MaxRow:
			b = binary.LittleEndian.AppendUint32(b, tagTooLong)
		default:
			b = append(binary.LittleEndian.AppendUint32(b, uint32(tagText+len(v))), v...)
		}
	}
	binary.LittleEndian.PutUint32(b[start:], uint32(len(b)-start-tagSize))
	return b
}

// A postgresResult reads the copy of a query's rows.
type postgresResult struct {
	src *source
	// stop cancels the query, and waits until the session has ended.
	stop    func()
	convert []func(string) Cell
	used    selection
	// unchecked is that of the query.
	unchecked bool
	in        *bufio.Reader
	buffer    []byte
	row       Row
}

func openPostgres(ctx context.Context, url, sql string) (*Reader, error) {
	if strings.TrimSpace(sql) == "" {
		return nil, &DatabaseError{
			Cause: "a database needs a query", Hint: "give one with `SQL`, such as 'SELECT id, lat, lon FROM trips'",
		}
	}
	q, err := prepareQuery(ctx, url, sql)
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	rows, w := io.Pipe()
	src, err := openSource(ctx, "-", rows)
	if err != nil {
		q.hangUp(ctx)
		return nil, err
	}
	width := len(q.columns)
	info := Info{Format: PostgreSQL, Width: width, Geometry: None, FeatureID: None}
	info.TimeZone = q.conn.ParameterStatus("TimeZone")
	p := &postgresResult{src: src, unchecked: q.unchecked, row: Row{Cells: make([]Cell, width)}}
	for _, column := range q.columns {
		info.Columns = append(info.Columns, strings.TrimSpace(column.Name))
		p.convert = append(p.convert, postgresConverter(column.DataTypeOID))
	}
	running, cancel := context.WithCancel(ctx)
	ended := make(chan struct{})
	p.stop = func() {
		cancel()
		<-ended
	}
	// The pipe's Close methods always return nil.
	context.AfterFunc(running, func() { _ = w.CloseWithError(running.Err()) })
	go func() {
		defer close(ended)
		err := q.copyTo(running, w)
		_ = w.CloseWithError(cmp.Or(running.Err(), err))
		q.hangUp(running)
	}()
	return &Reader{info: info, src: src, rows: p}, p.rewind()
}

func (p *postgresResult) next() (Row, error) {
	if err := p.read(tagSize); err != nil {
		return Row{}, err
	}
	if err := p.read(int(binary.LittleEndian.Uint32(p.buffer))); errors.Is(err, io.EOF) {
		return Row{}, io.ErrUnexpectedEOF
	} else if err != nil {
		return Row{}, err
	}
	text, at := string(p.buffer), 0
	for i, convert := range p.convert {
		tag := int(binary.LittleEndian.Uint32(p.buffer[at:]))
		start := at + tagSize
		at = start + max(tag-tagText, 0)
		switch {
		case tag == tagNull || !p.used.has(i):
			p.row.Cells[i] = Cell{}
		case tag == tagTooLong:
			p.row.Cells[i] = otherCell("a value of more than 1 MiB")
		case p.unchecked && !utf8.ValidString(text[start:at]):
			p.row.Cells[i] = otherCell("text that is not UTF-8")
		default:
			p.row.Cells[i] = convert(text[start:at])
		}
	}
	p.row.Line++
	return p.row, nil
}

// read replaces the buffer by the next n bytes.
func (p *postgresResult) read(n int) error {
	p.buffer = slices.Grow(p.buffer[:0], n)[:n]
	_, err := io.ReadFull(p.in, p.buffer)
	return err
}

func (p *postgresResult) selectColumns(s selection) { p.used = s }

func (p *postgresResult) rewind() error {
	p.in, p.row.Line = bufio.NewReaderSize(p.src.fromStart(), spoolBuffer), 0
	p.used = nil
	return nil
}

func (p *postgresResult) close() error {
	p.stop()
	return nil
}
