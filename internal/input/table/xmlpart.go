package table

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

// An xmlPart bounds the size and the nesting of XML tokens.
type xmlPart struct {
	input   io.LimitedReader
	decoder *xml.Decoder
	depth   int
}

var errLongCell = fmt.Errorf("a cell is longer than %d bytes", MaxRow)

func (p *xmlPart) token() (xml.Token, error) {
	p.input.N = MaxRow
	token, err := p.decoder.RawToken()
	switch token.(type) {
	case xml.StartElement:
		p.depth++
	case xml.EndElement:
		p.depth--
	}
	switch {
	case p.input.N <= 0:
		return nil, errLongCell
	case p.depth > MaxDepth:
		return nil, errTooDeep
	case errors.Is(err, io.EOF) && p.depth != 0:
		return nil, errors.New("the workbook is damaged: its XML is cut short")
	case err != nil && !errors.Is(err, io.EOF):
		return nil, fmt.Errorf("the workbook is damaged: %w", err)
	}
	return token, err
}

// text reads to the end of the open element, and returns the text of its "v"
// and "t" elements without phonetic hints.
func (p *xmlPart) text() (string, error) {
	var text strings.Builder
	wanted, phonetic := false, false
	for depth := p.depth; p.depth >= depth; {
		token, err := p.token()
		if err != nil {
			return "", err
		}
		switch t := token.(type) {
		case xml.StartElement:
			wanted, phonetic = t.Name.Local == "t" || t.Name.Local == "v", phonetic || t.Name.Local == "rPh"
		case xml.EndElement:
			wanted, phonetic = false, phonetic && t.Name.Local != "rPh"
		case xml.CharData:
			if wanted && !phonetic {
				text.Write(t)
			}
		}
		if text.Len() > MaxRow {
			return "", errLongCell
		}
	}
	return text.String(), nil
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
