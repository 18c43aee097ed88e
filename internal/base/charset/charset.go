// Package charset finds the encoding of a text, and decodes it into UTF-8.
package charset

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// HeadSize is how many bytes Detect wants to see.
const HeadSize = 4 << 10

// A Charset is the encoding of one text.
type Charset struct {
	Name string
	// Mark is the size of the byte-order mark, which is not for the Decoder.
	Mark int
	// encoding is nil for UTF-8 that may turn out to be Windows-1252.
	encoding encoding.Encoding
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

// Detect goes by a byte-order mark, else by the name if there is one, else by the text.
func Detect(head []byte, name string) (Charset, error) {
	c := Charset{Name: "UTF-8"}
	if name != "" {
		e, err := htmlindex.Get(name)
		if err != nil {
			return c, fmt.Errorf("unknown encoding %q: try a name such as utf-8, windows-1252 or shift_jis", name)
		}
		c = Charset{Name: name, encoding: e}
	}
	wide := unmarkedUTF16(head)
	for _, form := range unicodeForms {
		if bytes.HasPrefix(head, []byte(form.bom)) {
			return Charset{form.name, len(form.bom), form.encoding}, nil
		}
		if name == "" && form.name == wide {
			return Charset{form.name, 0, form.encoding}, nil
		}
	}
	return c, nil
}

// Decoder writes U+FFFD for bytes that the encoding does not have. If nothing told the
// encoding, it reads what is not UTF-8 as Windows-1252 instead, and calls guessed.
func (c Charset) Decoder(guessed func()) transform.Transformer {
	if c.encoding == nil {
		return legacyFallback{guessed: guessed}
	}
	return c.encoding.NewDecoder()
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

// legacyFallback passes UTF-8 through and reads any other byte as
// Windows-1252, wherever in the file the first one comes.
type legacyFallback struct {
	transform.NopResetter
	guessed func()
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
			r = charmap.Windows1252.DecodeByte(src[read])
			if r == utf8.RuneError {
				r = rune(src[read])
			}
			l.guessed()
		}
		written += utf8.EncodeRune(dst[written:], r)
		read += size
	}
	return written, read, nil
}
