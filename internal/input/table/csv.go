package table

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"
)

// delimiters are those that are guessed beside spaces, from the least likely to be part of a value.
const delimiters = "\t;|,"

var separatorLine = regexp.MustCompile(`(?i)^"?sep=([\t[:punct:]])"?[,;\t]*(\r|\n|$)`)

// rowNamesStart matches how R's write.table starts: names in quotes, and then a row
// whose own number is in quotes, though its other numbers are not.
var rowNamesStart = regexp.MustCompile(`^"[^\r\n]*"[\r\n]+"\d+"(?:[^\r\n"]|"[^"]*")*?[ \t,;|]-?\d`)

// A csvFile is the cellGrid of a CSV file.
type csvFile struct {
	csvScanner
	file *textFile
	// declared is set if the first line only names the delimiter.
	declared bool
	// fromR is set if the file starts as one of R's tables with row names does.
	fromR bool
}

func openCSV(text *textFile, head []byte, header Header) (decoder, error) {
	info := text.info
	info.Format = CSV
	f := &csvFile{file: text, fromR: rowNamesStart.Match(head)}
	head, err := text.takeLabel(head)
	if err != nil {
		return nil, err
	}
	if m := separatorLine.FindSubmatch(head); m != nil && m[1][0] != '"' {
		info.Delimiter, f.declared = m[1][0], true
	} else {
		info.Delimiter, f.gap = guessDelimiter(head)
	}
	t, sample, err := layOut(f, header, info)
	if err != nil {
		return nil, err
	}
	if info.Label.Shards > 0 && info.Label.Records == 0 {
		// Without rows there is nothing to find columns by, and no need to.
		info.Columns, info.Width, t.start = nil, 0, math.MaxInt
	}
	f.usual = max(usualWidth(sample), info.Width)
	if len(sample) == 0 && info.Width > 0 {
		// Every row may have a stray quote, in a column that will not be needed.
		if err := t.rewind(); err != nil {
			return nil, err
		}
		f.used, f.usual = selection{}, t.usualFields
		sample, _ = readSample(f) // The reading proper reports it.
	}
	if !f.declared && info.Columns == nil && len(sample) > 0 {
		doubtDelimiter(sample[0].Cells, info)
	}
	f.notation = guessNotation(sample, info.Delimiter)
	info.DecimalComma = f.notation != decimalPoint
	return csvTable{t, f}, t.rewind()
}

// A csvTable is the table within a csvFile.
type csvTable struct {
	*gridTable
	csv *csvFile
}

func (t csvTable) selectColumns(s selection) { t.csv.used = s }

func (t csvTable) next() (Row, error) {
	row, err := t.gridTable.next()
	for i := range row.Cells {
		if cell := &row.Cells[i]; (t.csv.file.named || len(cell.text) > MaxRow) && t.csv.used.has(i) {
			*cell = t.csv.file.checked(*cell)
		}
	}
	return row, err
}

func (f *csvFile) rewind() error {
	r, err := f.file.unlabelled()
	info := f.file.info
	f.csvScanner = csvScanner{
		r: r, delimiter: info.Delimiter, notation: f.notation, width: info.Width, usual: f.usual, gap: f.gap,
		named: info.Width == 0 || info.Columns != nil,
	}
	if err == nil && f.declared {
		f.fill()
		_ = f.skipLine("") // It has been matched, so it is short.
	}
	return err
}

func (f *csvFile) close() error { return nil }

// guessDelimiter picks the delimiter that splits most rows into the same
// number of fields. Of those about as good it takes the one that yields most
// values, and then the one least likely to be part of a value.
func guessDelimiter(head []byte) (delimiter byte, gap int) {
	type guess struct {
		delimiter    byte
		rows, values int
	}
	best := guess{delimiter: ','}
	for _, delimiter := range []byte(delimiters) {
		if bytes.IndexByte(head, delimiter) < 0 {
			continue
		}
		s := csvScanner{text: string(head), err: io.EOF, delimiter: delimiter}
		sample, _ := readSample(&s) // The reading proper reports it.
		g, width := guess{delimiter: delimiter}, usualWidth(sample)
		for _, row := range sample {
			if len(row.Cells) == width && width > 1 {
				g.rows++
				g.values += countValues(row.Cells)
			}
		}
		// Commas split "a;1,5;2,5" evenly too, and find no more values in it.
		even := 10*g.rows >= 9*best.rows
		if even && g.values > best.values || g.rows > best.rows && (best.values == 0 || g.rows > 2*best.rows) {
			best = g
		}
	}
	for _, spaces := range []int{1, 2} {
		if best.delimiter == '\t' && best.values > 0 {
			break // Spaces beside tabs are padding, and splitting at them would hide the tabs.
		}
		if rows, values := splitAtSpaces(head, spaces); values > best.values && (gap == 0 || rows > best.rows) ||
			gap > 0 && values == best.values && rows > best.rows {
			best, gap = guess{' ', rows, values}, spaces
		}
	}
	// A header rules over a delimiter that it lacks, which is then that of a list within a value.
	head = bytes.TrimLeft(head, "\r\n")
	first := head[:max(0, bytes.IndexAny(head, "\r\n"))]
	for _, delimiter := range []byte(delimiters) {
		if !bytes.Contains(first, []byte{best.delimiter}) && bytes.Contains(first, []byte{delimiter}) &&
			headsTable(head, delimiter) {
			return delimiter, 0
		}
	}
	return best.delimiter, gap
}

// doubtDelimiter notes a row that has no decimal number, but would have two under another
// delimiter. Without a header, a long list of numbers within a value can pass for the columns.
func doubtDelimiter(cells []Cell, info *Info) {
	isDecimal := func(c Cell) bool { return isValue(c) && strings.ContainsAny(strings.TrimSuffix(c.text, ","), ".,(") }
	if slices.ContainsFunc(cells, isDecimal) {
		return
	}
	for _, other := range []byte(delimiters) {
		hides := func(c Cell) bool { return count(cellsOf(c.text, other), isDecimal) >= 2 }
		if other != info.Delimiter && slices.ContainsFunc(cells, hides) {
			info.note(fmt.Sprintf("the rows were split at %q, but %q would give decimal numbers; "+
				`to choose, make "sep=%[2]c" the first line`, info.Delimiter, other))
			return
		}
	}
}

// cellsOf splits text at a delimiter, whatever its quotes.
func cellsOf(text string, delimiter byte) (cells []Cell) {
	for value := range strings.SplitSeq(text, string(rune(delimiter))) {
		cells = append(cells, Cell{text: strings.TrimSpace(value), kind: Text})
	}
	return cells
}

// headsTable reports whether a delimiter makes names of the first line, and rows with as many
// fields and with a place of the second and of nearly all others.
func headsTable(head []byte, delimiter byte) bool {
	s := csvScanner{text: string(head), err: io.EOF, delimiter: delimiter}
	names, err := s.record()
	if err != nil || countValues(names.Cells) > 0 {
		return false
	}
	s.width, s.usual, s.used = filled(names.Cells), len(names.Cells), selection{}
	sample, _ := readSample(&s) // The reading proper reports it.
	misfit := func(row Row) bool {
		return len(row.Cells) < s.usual || filled(row.Cells) > s.usual || !hasPlace(row.Cells)
	}
	rows := len(sample)
	return rows > 0 && !misfit(sample[0]) && 10*len(slices.DeleteFunc(sample, misfit)) >= 9*rows
}

// splitAtSpaces returns how many rows of the usual width runs of at least gap spaces make,
// and how many values they have. As text has spaces too, it returns none unless most rows
// agree and show no other delimiter.
func splitAtSpaces(head []byte, gap int) (rows, values int) {
	s := csvScanner{text: string(head), err: io.EOF, delimiter: ' ', gap: gap}
	sample, _ := readSample(&s) // The reading proper reports it.
	if len(sample) == 0 || len(sample[0].Cells) == 1 && !isComment(sample[0].Cells) {
		return 0, 0
	}
	delimited := func(c Cell) bool { return strings.ContainsAny(c.text, delimiters) && !isValue(c) }
	top, header := findTop(sample)
	named := header && count(sample[top].Cells, delimited) == 0 && len(sample[top].Cells) == usualWidth(sample)
	sample = sample[top:]
	width := usualWidth(sample)
	for _, row := range sample {
		if len(row.Cells) == width && (count(row.Cells, delimited) == 0 || named && top == 0 && len(sample) > 2) {
			rows, values = rows+1, values+countValues(row.Cells)
		}
	}
	// Two words may well be one name, as in "Zone 7".
	hasPoint := slices.ContainsFunc(sample[len(sample)-1].Cells, isPoint)
	if 2*rows <= len(sample) || width < 2 || width == 2 && !hasPoint && values < max(2, 2*rows-2) {
		return 0, 0
	}
	return rows, values
}
