package records

import (
	"fmt"
	"strings"

	"github.com/pprc-go/pprc/internal/base/words"
)

// A placeholder is a kind of text that stands where an id is missing.
type placeholder int8

const (
	noPlaceholder placeholder = iota
	filler
	spreadsheetError
	missingWord
	hashOfNothing
	// roundNumber, such as 0 or 9999, may as well be a true id.
	roundNumber
)

// placeholderNames describe each kind, as a log must not quote an id.
var placeholderNames = [...]string{
	filler:           "filler such as all zeros",
	spreadsheetError: "a spreadsheet's error",
	missingWord:      "a word or sign for a missing value",
	hashOfNothing:    "the hash of an empty text",
	roundNumber:      "only zeros or only nines",
}

// fillerLength is the length from which a run of one digit is hardly a true id.
const fillerLength = 12

// placeholderOf says what kind of placeholder an id is, if any.
func placeholderOf(id string) placeholder {
	switch {
	case id == "":
		return noPlaceholder
	case id[0] == '#' && (strings.HasSuffix(id, "!") || id == "#NAME?" || strings.Trim(id, "#") == ""):
		return spreadsheetError
	case len(id) >= fillerLength && (isRunOf(id, '0') || isRunOf(id, 'f') || isRunOf(id, 'F') || isRunOf(id, '9')):
		return filler
	case id[0] == '0' && isRunOf(id, '0'), len(id) > 2 && id[0] != '.' && isRunOf(id, '9'):
		return roundNumber
	}
	switch strings.ToLower(id) {
	case "02:00:00:00:00:00": // the MAC address that phones give to apps
		return filler
	case "unknown", "(unknown)", "<unknown>", "missing", "anonymous", "unassigned", "unidentified", "redacted", "deleted",
		"[deleted]", "none", "(none)", "null", "<null>", "<nil>", "undefined", "n/a", "n.a.", "not available",
		"not set", "(not set)", "blank", "(blank)", "empty", "[object object]", "-", "--", "---", "?", "??", "???", ".", "-1":
		return missingWord
	case "d41d8cd98f00b204e9800998ecf8427e", "da39a3ee5e6b4b0d3255bfef95601890afd80709", // MD5, SHA-1
		"e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855": // SHA-256
		return hashOfNothing
	}
	return noPlaceholder
}

// isRunOf reports whether text has nothing but one digit, and the punctuation of UUIDs and addresses.
func isRunOf(text string, digit byte) bool {
	for i := range len(text) {
		if b := text[i]; b != digit && b != '-' && b != ':' && b != '.' && b != '{' && b != '}' {
			return false
		}
	}
	return true
}

// placeholderRows counts a file's rows by the kind of placeholder that their id is.
type placeholderRows [len(placeholderNames)]int64

// doubt is about a column of that description and count, or is "".
func (p placeholderRows) doubt(column string, ids ValueCount) string {
	// Round numbers are doubted if they have ten times as many rows as the other ids have on average.
	if round := p[roundNumber]; round*(ids.Distinct-1) < 10*max(ids.Rows-round, 1) {
		p[roundNumber] = 0
	}
	var found []string
	for kind, rows := range p {
		if rows > 0 && placeholder(kind) != noPlaceholder {
			found = append(found, placeholderNames[kind]+" in "+words.Plural(rows, "row"))
		}
	}
	if found == nil {
		return ""
	}
	return fmt.Sprintf("some ids in %s look like placeholders, and each placeholder counts as one individual: %s. "+
		"Remove those rows, or empty their ids and use `SkipInvalid`", column, strings.Join(found, ", "))
}
