package records

import (
	"hash/maphash"
	"maps"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/input/table"
)

var seed = maphash.MakeSeed()

// maxSpellings is the size of a sample of ids.
const maxSpellings = 1 << 13

// spellings finds ids that differ as text, and that another IDs would take for one. It keeps
// those whose hashes end in some zeros, so every file keeps the same ones.
type spellings struct {
	// written has the hash of an id's text, by that of its loosest spelling.
	written map[uint64]spelling
	mask    uint64
	// need is what would join the ids that clash, or "".
	need IDs
}

type spelling struct {
	text uint64
	kind IDs
}

func (s *spellings) add(id string) {
	kind := Integer
	loose, ok := asInteger(id)
	if !ok {
		loose, ok = asUUID(id)
		kind = UUID
	}
	if !ok {
		loose, kind = strings.ToLower(id), Caseless
	}
	if key := maphash.String(seed, loose); key&s.mask == 0 {
		s.keep(key, spelling{maphash.String(seed, id), kind})
	}
}

func (s *spellings) keep(key uint64, one spelling) {
	if s.written == nil {
		s.written = map[uint64]spelling{}
	}
	if earlier, ok := s.written[key]; ok && earlier.text != one.text {
		s.need = one.kind
	}
	s.written[key] = one
	if len(s.written) > maxSpellings {
		s.mask = s.mask<<1 | 1
		maps.DeleteFunc(s.written, func(key uint64, _ spelling) bool { return key&s.mask != 0 })
	}
}

func (s *spellings) merge(other spellings) {
	if other.need != "" {
		s.need = other.need
	}
	for key, one := range other.written {
		if key&s.mask == 0 {
			s.keep(key, one)
		}
	}
}

// forms are the ways in which one file writes its ids.
type forms struct {
	// exponent, pointed and padded are like 1.2E+14, 7.0 and 007. oddUUID is one that is not in
	// lower case with hyphens.
	exponent, pointed, padded, oddUUID bool
	// dressed is like ="7" or 7,000, and bytea like \x00ff.
	dressed, bytea bool
	// imprecise is a float that is too large to have all its digits.
	imprecise      bool
	double, single rounding
}

// A rounding tells whether all ids that are too long for a float are just as it would leave them.
type rounding struct {
	// chance is the log₂ of the chance of that for ids that have all their digits.
	chance  float64
	cleared bool
	last    string
}

func (r rounding) found() bool { return !r.cleared && r.chance < -9 }

func (r *rounding) add(digits string, bits int) {
	mantissa, keeps := 53, 15
	if bits == 32 {
		mantissa, keeps = 24, 7
	}
	if r.cleared || len(digits) <= keeps || digits == r.last {
		return
	}
	v, _ := strconv.ParseFloat(digits, bits)
	zeros := len(digits) - len(strings.TrimRight(digits, "0"))
	switch lost := math.Log2(v) - float64(mantissa); {
	case bits == 64 && len(digits)-zeros <= keeps: // as a spreadsheet leaves it
		r.chance -= float64(len(digits)-keeps) * math.Log2(10)
	case lost > 0 && (strconv.FormatFloat(v, 'f', -1, bits) == digits || strconv.FormatFloat(v, 'f', 0, bits) == digits):
		r.chance -= max(lost-1, 0.5)
	default:
		r.cleared = lost > 0 || bits == 64
	}
	r.last = digits
}

func (f *forms) add(cell table.Cell, format table.Format) {
	id := cell.Text()
	if whole, ok := asInteger(id); ok {
		pointed := len(whole) < len(id) && strings.Contains(id, ".")
		f.pointed = f.pointed || pointed
		f.padded = f.padded || len(id) > 1 && id[0] == '0' && id[1] != '.'
		whole = strings.TrimPrefix(whole, "-")
		// Every number in a workbook is a float, and so was one that is written with a point.
		isFloat := pointed || format == table.XLSX && cell.Kind() == table.Number
		f.imprecise = f.imprecise || cell.Imprecise() || isFloat && table.BeyondFloat(whole)
		f.double.add(whole, 64)
		if format == table.Parquet && cell.Kind() == table.Number {
			f.single.add(whole, 32)
		}
	} else if !f.oddUUID && len(id) > 32 {
		usual, ok := asUUID(id)
		f.oddUUID = ok && usual != id
	}
	f.exponent = f.exponent || hasExponent(id)
	f.dressed = f.dressed || isDressed(id)
	f.bytea = f.bytea || strings.HasPrefix(id, `\x`)
}

// dressedForm matches a formula, text within or after quotes, and a number with its thousands set off.
// Three groups after points may be an IP address.
var dressedForm = regexp.MustCompile(`^(?:=?".*"|'.+|b'.*'|` +
	`-?[1-9]\d{0,2}(?:(?:[,'’ \x{A0}\x{202F}]\d{3})+|(?:,\d\d)+,\d{3}|(?:\.\d{3}){1,2})(?:[.,]00?)?)$`)

// isDressed reports whether an id has marks that a spreadsheet or an export has added.
func isDressed(id string) bool {
	// Most ids have no such mark among their first bytes, which is much quicker to see.
	for i := range min(len(id), 5) {
		switch id[i] {
		case '"', '\'', ',', '.', ' ', "\u00A0"[0], "’"[0]:
			return dressedForm.MatchString(id)
		}
	}
	return false
}

// doubts are about the ids in a column of that description.
func (f *forms) doubts(column string, ids idSpelling) (doubts []string) {
	if f.imprecise || f.exponent || f.double.found() || f.single.found() {
		doubts = append(doubts, "ids in "+column+" look rounded, as by a spreadsheet or a float, "+
			"so that different ones may count as one: "+exportAsText)
	}
	if f.dressed {
		doubts = append(doubts, "some ids in "+column+" have quotes or separators of thousands, as a spreadsheet adds them, "+
			"and do not match the same ids without: export the column again, as plain text")
	}
	if f.bytea && ids.literalBytea {
		doubts = append(doubts, "ids in "+column+" are PostgreSQL's bytea, which in this version of the federation file "+
			"does not match the same bytes from other sources: 'pprc upgrade' makes it match")
	}
	switch {
	case ids.kind != Text:
	case f.pointed:
		doubts = append(doubts, "ids in "+column+" are written like 7.0, which as text is not 7: use `IDs` integer")
	case f.oddUUID:
		doubts = append(doubts, "ids in "+column+" are UUIDs in another form than the usual, "+
			"which as text would not match it: use `IDs` uuid")
	}
	return doubts
}
