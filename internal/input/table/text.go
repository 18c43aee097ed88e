package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	blockSize = 64 << 10
	headSize  = 256 << 10
)

// A textFile unpacks and decodes a source into UTF-8.
type textFile struct {
	src  *source
	info *Info
	bom  int64
	// decoder is nil if the encoding is found while reading.
	decoder func() transform.Transformer
}

var unicodeForms = []struct {
	name, bom string
	encoding  encoding.Encoding
}{
	{"UTF-8", "\xEF\xBB\xBF", nil},
	{"UTF-32LE", "\xFF\xFE\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"UTF-32BE", "\x00\x00\xFE\xFF", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"UTF-16LE", "\xFF\xFE", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"UTF-16BE", "\xFE\xFF", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
}

// sniff settles the encoding and returns the start of the decoded text.
func (t *textFile) sniff(named string) ([]byte, error) {
	r, err := t.unpacked()
	if err != nil {
		return nil, err
	}
	head, err := readHead(r, 4<<10)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(refuseKnown(head), t.chooseEncoding(head, named)); err != nil {
		return nil, err
	}
	if r, err = t.open(); err != nil {
		return nil, err
	}
	if head, err = readHead(r, headSize); err != nil {
		return nil, err
	}
	if isBinary(head[:min(len(head), 4<<10)]) {
		return nil, errors.New("this is binary data, not CSV, JSON, xlsx or Parquet")
	}
	return head, nil
}

func (t *textFile) chooseEncoding(head []byte, named string) error {
	t.info.Encoding = "UTF-8"
	use := func(name string, e encoding.Encoding) {
		if t.info.Encoding = name; e != nil {
			t.decoder = func() transform.Transformer { return e.NewDecoder() }
		}
	}
	if named != "" {
		e, err := htmlindex.Get(named)
		if err != nil {
			return fmt.Errorf("unknown encoding %q: try a name such as utf-8, windows-1252 or shift_jis", named)
		}
		if use(named, e); e == unicode.UTF8 {
			t.decoder = func() transform.Transformer { return encoding.UTF8Validator }
		}
	}
	wide := unmarkedUTF16(head)
	for _, form := range unicodeForms {
		marked := bytes.HasPrefix(head, []byte(form.bom))
		if marked {
			t.bom, t.decoder = int64(len(form.bom)), nil
		}
		if marked || named == "" && form.name == wide {
			use(form.name, form.encoding)
			break
		}
	}
	return nil
}

// unmarkedUTF16 tells UTF-16 by the zero halves of its digits and delimiters.
func unmarkedUTF16(head []byte) string {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xFE\xFF")) || max(zeros[0], zeros[1]) <= len(head)/8:
		return ""
	case zeros[1] > 8*zeros[0]:
		return "UTF-16LE"
	case zeros[0] > 8*zeros[1]:
		return "UTF-16BE"
	}
	return ""
}

func isBinary(head []byte) bool {
	controls := 0
	for _, b := range head {
		if b < '\t' || b > '\r' && b < 0x1A {
			controls++
		}
	}
	return controls*50 > len(head)
}

func (t *textFile) unpacked() (io.Reader, error) {
	packed := t.src.fromStart()
	if !t.info.Gzip {
		return packed, nil
	}
	r, err := gzip.NewReader(bufio.NewReaderSize(packed, 16<<10))
	if err != nil {
		return nil, fmt.Errorf("the gzip data is damaged or cut short: %w", err)
	}
	return &gunzipper{r: r, packed: packed}, nil
}

// open reads the text from its start.
func (t *textFile) open() (io.Reader, error) {
	r, err := t.unpacked()
	if err != nil {
		return nil, err
	}
	if _, err := io.CopyN(io.Discard, r, t.bom); err != nil {
		return nil, err
	}
	if t.decoder != nil {
		return transform.NewReader(bufio.NewReaderSize(r, blockSize), t.decoder()), nil
	}
	return transform.NewReader(bufio.NewReaderSize(r, blockSize), legacyFallback{info: t.info}), nil
}

// A gunzipper enforces MaxRatio and MaxUnpacked.
type gunzipper struct {
	r      io.Reader
	packed io.Seeker
	size   int64
}

func (g *gunzipper) Read(p []byte) (int, error) {
	n, err := g.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		return n, fmt.Errorf("the gzip data is damaged or cut short: %w", err)
	}
	g.size += int64(n)
	packed, _ := g.packed.Seek(0, io.SeekCurrent) // cannot fail on a section
	if limit := checkUnpacked(g.size, packed, MaxUnpacked); limit != nil {
		return 0, limit
	}
	return n, err
}

func checkUnpacked(size, packed, limit int64) error {
	if size > limit {
		return fmt.Errorf("the file unpacks to more than %d bytes", limit)
	}
	if size > FreeUnpacked && size/MaxRatio > packed {
		return fmt.Errorf("the file unpacks to more than %d times its size", MaxRatio)
	}
	return nil
}

// legacyFallback passes UTF-8 through and reads any other byte as
// Windows-1252, wherever in the file the first one comes.
type legacyFallback struct {
	transform.NopResetter
	info *Info
}

func (l legacyFallback) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	if len(src) <= len(dst) && utf8.Valid(src) {
		return copy(dst, src), len(src), nil
	}
	for read < len(src) {
		if !atEOF && !utf8.FullRune(src[read:]) {
			return written, read, transform.ErrShortSrc
		}
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		r, size := utf8.DecodeRune(src[read:])
		if r == utf8.RuneError && size == 1 {
			// The five unassigned bytes stay distinct from one another.
			if r = charmap.Windows1252.DecodeByte(src[read]); r == utf8.RuneError {
				r = rune(src[read])
			}
			l.info.Encoding = "Windows-1252"
			l.info.note("the text is not UTF-8 and was read as Windows-1252")
		}
		written += utf8.EncodeRune(dst[written:], r)
		read += size
	}
	return written, read, nil
}

func (i *Info) note(text string) {
	if !slices.Contains(i.Notes, text) {
		i.Notes = append(i.Notes, text)
	}
}
