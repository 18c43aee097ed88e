package records

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/pprc-go/pprc/internal/input/table"
)

// IDs says how ids are compared: by the one spelling that each is brought to.
type IDs string

// The values of IDs. The empty one is Text.
const (
	Text     IDs = "text"
	Integer  IDs = "integer"
	UUID     IDs = "uuid"
	Caseless IDs = "caseless"
)

// joint stands between the parts of an id that several columns make.
const joint = "\x1f"

// parseID returns the id of a row.
func (l *layout) parseID(cells []table.Cell) (string, *Error) {
	id, fault := l.ids.parse(cells[l.id])
	for _, column := range l.moreID {
		part, bad := l.ids.parse(cells[column])
		if fault != nil || bad != nil {
			return "", cmp.Or(fault, bad)
		}
		if strings.Contains(part, joint) {
			return "", &Error{Cause: "a part of the id has a control character"}
		}
		id += joint + part
	}
	return id, fault
}

// An idSpelling brings each id to the spelling by which it is compared.
type idSpelling struct {
	kind         IDs
	literalBytea bool
}

func (o Options) idSpelling() idSpelling { return idSpelling{cmp.Or(o.IDs, Text), o.LiteralBytea} }

func (s idSpelling) parse(cell table.Cell) (string, *Error) {
	if cell.Kind() == table.Other || cell.Kind() == table.Point {
		return "", badCell("the id", "text or a number", cell)
	}
	return s.check(cell.Text())
}

// check reads PostgreSQL's bytea, from a query or an export, as the same bytes are read in Parquet.
func (s idSpelling) check(text string) (string, *Error) {
	if digits, ok := strings.CutPrefix(text, `\x`); ok && !s.literalBytea {
		if b, err := hex.DecodeString(digits); err == nil {
			text = table.BytesText(b)
		}
	}
	return s.kind.check(text)
}

// check returns the spelling by which an id is compared.
func (k IDs) check(text string) (string, *Error) {
	id, ok := normalise(text), true
	switch {
	case id == "":
		return "", &Error{Cause: "the id is empty"}
	case isNull(id):
		return "", &Error{Cause: "the id is null", Detail: fmt.Sprintf("%q", id)}
	case k == Integer && hasExponent(id):
		return "", &Error{Cause: "the id was rounded, as a spreadsheet does", Detail: fmt.Sprintf("%.40q", id), Hint: exportAsText}
	case k == Integer:
		id, ok = asInteger(id)
	case k == UUID:
		id, ok = asUUID(id)
	case k == Caseless:
		id = norm.NFC.String(cases.Fold().String(id))
	}
	if !ok {
		return "", &Error{Cause: fmt.Sprintf("the id is no %s, as `IDs` says they are", k), Detail: fmt.Sprintf("%.40q", text)}
	}
	return id, nil
}

const exportAsText = "export the column again, as text"

func isDigits(text string) bool {
	for i := range len(text) {
		if text[i]-'0' > 9 {
			return false
		}
	}
	return text != ""
}

// asInteger takes off a plus sign, zeros before the number, and zeros after its point.
func asInteger(id string) (string, bool) {
	if isDigits(id) && id[0] != '0' {
		return id, true
	}
	digits, negative := strings.CutPrefix(id, "-")
	if !negative {
		digits = strings.TrimPrefix(id, "+")
	}
	digits, fraction, _ := strings.Cut(digits, ".")
	if !isDigits(digits) || strings.Trim(fraction, "0") != "" {
		return "", false
	}
	digits = strings.TrimLeft(digits, "0")
	switch {
	case digits == "":
		return "0", true
	case negative:
		return "-" + digits, true
	}
	return digits, true
}

// asUUID writes a UUID in lower case with hyphens, from any of its usual forms.
func asUUID(id string) (string, bool) {
	if len(id) < 32 || len(id) > 45 {
		return "", false
	}
	id = strings.TrimPrefix(strings.ToLower(id), "urn:uuid:")
	if inner, ok := strings.CutPrefix(id, "{"); ok && strings.HasSuffix(id, "}") {
		id = inner[:len(inner)-1]
	}
	digits := strings.ReplaceAll(id, "-", "")
	if len(digits) != 32 || strings.Trim(digits, "0123456789abcdef") != "" {
		return "", false
	}
	usual := digits[:8] + "-" + digits[8:12] + "-" + digits[12:16] + "-" + digits[16:20] + "-" + digits[20:]
	return usual, id == digits || id == usual
}

var exponentForm = regexp.MustCompile(`^-?\d([.,]\d+)?[eE]\+\d{1,2}$|^-?\d\.\d+[eE]\d{1,2}$`)

// hasExponent reports whether an id is a number as programs write one that is too long for
// them. Codes such as 0E8 are not.
func hasExponent(id string) bool {
	return len(id) >= 5 && (id[1] == '.' || id[1] == ',' || id[2] == '+' || id[0] == '-') && exponentForm.MatchString(id)
}
