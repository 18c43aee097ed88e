package table

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// An xmlPart bounds the size and the nesting of XML tokens.
type xmlPart struct {
	input   xmlInput
	decoder *xml.Decoder
	depth   int
	raw     []byte
}

func newXMLPart(r io.Reader) *xmlPart {
	p := &xmlPart{input: xmlInput{Reader: bufio.NewReader(r)}}
	p.decoder = xml.NewDecoder(&p.input)
	return p
}

// An xmlInput is read a byte at a time, so that the decoder is never past the end of a tag.
type xmlInput struct {
	*bufio.Reader
	left int
	last [2]byte
}

func (in *xmlInput) ReadByte() (byte, error) {
	in.left--
	if in.left < 0 {
		return 0, errLongCell
	}
	b, err := in.Reader.ReadByte()
	in.last = [2]byte{in.last[1], b}
	return b, err
}

var (
	errLongCell    = fmt.Errorf("a cell is longer than %d bytes", MaxRow)
	errXMLCutShort = errors.New("the workbook is damaged: its XML is cut short")
)

// unreadable stands for text that is too long, or is not valid in XML. No valid text has a NUL.
const unreadable = "\x00"

func (p *xmlPart) token() (xml.Token, error) {
	p.input.left = MaxRow
	token, err := p.decoder.RawToken()
	switch token.(type) {
	case xml.StartElement:
		p.depth++
	case xml.EndElement:
		p.depth--
	}
	switch {
	case p.input.left < 0:
		return nil, errLongCell
	case p.depth > MaxDepth:
		return nil, errTooDeep
	case errors.Is(err, io.EOF) && p.depth != 0:
		return nil, errXMLCutShort
	case err != nil && !errors.Is(err, io.EOF):
		return nil, fmt.Errorf("the workbook is damaged: %w", err)
	}
	return token, err
}

// text reads to the end of the open element, and returns the text of its "v"
// and "t" elements without phonetic hints, or else unreadable.
func (p *xmlPart) text() (string, error) {
	var text strings.Builder
	wanted, phonetic, sound := false, false, true
	for depth := p.depth; p.depth >= depth; {
		token, err := p.token()
		if err != nil {
			return "", err
		}
		switch t := token.(type) {
		case xml.StartElement:
			wanted, phonetic = t.Name.Local == "t" || t.Name.Local == "v", phonetic || t.Name.Local == "rPh"
			chars, err := p.characters()
			if err != nil {
				return "", err
			}
			if wanted && !phonetic {
				text.WriteString(chars)
				sound = sound && chars != unreadable
			}
		case xml.EndElement:
			wanted, phonetic = false, phonetic && t.Name.Local != "rPh"
		case xml.CharData:
			if wanted && !phonetic {
				text.Write(t)
			}
		}
		if text.Len() > MaxRow {
			text.Reset()
			sound = false
		}
	}
	if !sound {
		return unreadable, nil
	}
	return text.String(), nil
}

// characters takes what follows a start tag, up to the next tag, from under the decoder,
// which would give up on the whole part at a bad character.
func (p *xmlPart) characters() (string, error) {
	if p.input.last[0] == '/' { // The element is empty.
		return "", nil
	}
	p.raw = p.raw[:0]
	for {
		chunk, err := p.input.ReadSlice('<')
		if len(p.raw) <= MaxRow {
			p.raw = append(p.raw, chunk...)
		}
		if err == nil {
			break
		}
		if errors.Is(err, io.EOF) {
			return "", errXMLCutShort
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return "", fmt.Errorf("the workbook is damaged: %w", err)
		}
	}
	raw, err := p.raw[:len(p.raw)-1], p.input.UnreadByte()
	if len(p.raw) > MaxRow {
		return unreadable, err
	}
	if !bytes.ContainsFunc(raw, func(r rune) bool { return r < ' ' || r == '&' || r >= utf8.RuneError }) {
		return string(raw), err
	}
	token, _ := xml.NewDecoder(bytes.NewReader(raw)).RawToken() // nil after an error
	if chars, ok := token.(xml.CharData); ok {
		return string(chars), err
	}
	return unreadable, err
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
