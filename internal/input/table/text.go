package table

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/transform"

	"github.com/pprc-go/pprc/internal/base/charset"
)

const (
	blockSize = 64 << 10
	headSize  = 256 << 10

	guessedEncoding = "Windows-1252"
)

// textStart matches a header or a first key, below which values may be binary.
var textStart = regexp.MustCompile(`^(\PC+([,;|\t]\PC*){2,}[\r\n]|[\[\s]*\{\s*"\PC+?"\s*:)`)

// A textFile unpacks and decodes a source into UTF-8.
type textFile struct {
	src     *source
	info    *Info
	charset charset.Charset
	// named is set if the user named the encoding.
	named bool
	// labelAt is where any label starts in the text.
	labelAt int64
}

// sniff settles the encoding and returns the start of the decoded text.
func (t *textFile) sniff(named string) ([]byte, error) {
	r, err := t.unpacked()
	if err != nil {
		return nil, err
	}
	head, err := readHead(r, charset.HeadSize)
	if err != nil {
		return nil, err
	}
	t.charset, err = charset.Detect(head, named)
	if err := errors.Join(refuseKnown(head), err); err != nil {
		return nil, err
	}
	t.info.Encoding, t.named = t.charset.Name, named != "" && t.charset.Mark == 0
	r, err = t.open()
	if err != nil {
		return nil, err
	}
	head, err = readHead(r, headSize)
	if err != nil {
		return nil, err
	}
	if isBinary(head[:min(len(head), charset.HeadSize)]) && !textStart.Match(head) && !labelLine.Match(head) {
		return nil, errors.New("this is binary data, not CSV, JSON, xlsx or Parquet: " +
			"if it is text in another encoding, name that with `Encoding`")
	}
	return head, nil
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
	if _, err := io.CopyN(io.Discard, r, int64(t.charset.Mark)); err != nil {
		return nil, err
	}
	text := transform.NewReader(bufio.NewReaderSize(r, blockSize), t.charset.Decoder(func() {
		t.info.Encoding = guessedEncoding
		t.info.note("the text is not UTF-8 and was read as Windows-1252; name any other encoding with `Encoding`")
	}))
	return &endWatcher{r: text, info: t.info}, nil
}

// An endWatcher sets Info.Unended.
type endWatcher struct {
	r       io.Reader
	info    *Info
	midLine bool
}

func (w *endWatcher) Read(p []byte) (int, error) {
	n, err := w.r.Read(p)
	if n > 0 {
		w.midLine = p[n-1] != '\n' && p[n-1] != '\r'
	}
	if errors.Is(err, io.EOF) {
		w.info.Unended = w.midLine && (w.info.Format == CSV || w.info.Format == JSONLines)
	}
	return n, err
}

// encodingHint ends the message of a fault that the wrong encoding could explain.
func (t *textFile) encodingHint() string {
	if t.info.Encoding != guessedEncoding {
		return ""
	}
	return "; the text is not UTF-8, so name its encoding with `Encoding`"
}

// checked returns a cell as it is, unless it is too long, or has lost bytes that the named
// encoding does not have: different ids would then be equal.
func (t *textFile) checked(c Cell) Cell {
	switch {
	case len(c.text) > MaxRow:
		return tooLong
	case c.kind == Other && c == badEscape && t.info.Encoding == guessedEncoding:
		return otherCell("in another encoding: use `Encoding`")
	case t.named && strings.Contains(c.text, "\uFFFD"):
		return otherCell("in another encoding than `Encoding`")
	}
	return c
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

func (i *Info) note(text string) {
	if !slices.Contains(i.Notes, text) {
		i.Notes = append(i.Notes, text)
	}
}
