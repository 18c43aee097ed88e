package table

import (
	"bytes"
	"io"
	"regexp"
)

var separatorLine = regexp.MustCompile(`(?i)^"?sep=([\t[:punct:]])"?[,;\t]*(\r|\n|$)`)

// A csvFile is the grid of a CSV file.
type csvFile struct {
	csvScanner
	file *textFile
	// declared is set if the first line only names the delimiter.
	declared bool
}

func openCSV(text *textFile, head []byte, header Header) (decoder, error) {
	info := text.info
	info.Format = CSV
	f := &csvFile{file: text}
	if m := separatorLine.FindSubmatch(head); m != nil && m[1][0] != '"' {
		info.Delimiter, f.declared = m[1][0], true
	} else {
		info.Delimiter = guessDelimiter(head)
	}
	t, sample, err := layOut(f, header, info)
	if err != nil {
		return nil, err
	}
	f.notation = guessNotation(sample, info.Delimiter)
	info.DecimalComma = f.notation != decimalPoint
	return t, t.rewind()
}

func (f *csvFile) rewind() error {
	r, err := f.file.open()
	info := f.file.info
	f.csvScanner = csvScanner{r: r, delimiter: info.Delimiter, notation: f.notation, width: info.Width}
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
func guessDelimiter(head []byte) byte {
	type guess struct {
		delimiter    byte
		rows, values int
	}
	best := guess{delimiter: ','}
	for _, delimiter := range []byte("\t;|,") {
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
	return best.delimiter
}
