package records

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/input/table"
)

// A subject is what the name of a column says that it identifies. The likeliest to be meant comes first.
type subject int8

const (
	individual subject = iota
	device
	unknownSubject
	event
	// group is anything that many individuals share, such as a company or a place.
	group
)

var (
	subjectWords = [...][]string{
		individual: strings.Fields(`user person customer client member passenger rider driver courier employee patient
			participant respondent visitor subscriber author owner account individual animal bird vehicle veh bus taxi cab
			bike car truck train vessel ship aircraft scooter boat plate medallion license licence registration tail vin
			mmsi imo icao24 callsign email`),
		device: strings.Fields(`device tag collar tracker serial phone imei imsi msisdn mac ad advertising idfa aaid maid`),
		event: strings.Fields(`event row record object trip ride journey session order booking visit checkin ping fix
			message observation transaction`),
		group: strings.Fields(`vendor agency operator provider company study species taxon type category class model version
			ratecode route line zone location station stop venue place poi site store shop business city county state
			country region district area tract cell postcode zip geohash h3`),
	}
	// idWords make an id of a column, wherever they stand in its name.
	idWords = strings.Fields(`id uid uuid guid identifier`)
	// labelWords do so after a subject: user_name is an id, and user_city_name and user_age are not.
	labelWords = strings.Fields(`name label number num no nr code key hash ref address`)
)

// subjectOf reads the name of a column, and reports whether that alone makes the column a candidate.
func subjectOf(name string) (_ subject, isID bool) {
	var parts []string
	for _, word := range nameWords(name) {
		stem := cmp.Or(strings.TrimSuffix(strings.TrimSuffix(word, "id"), "name"), word)
		if subjectOfWord(word) == unknownSubject && subjectOfWord(stem) != unknownSubject {
			parts = append(parts, stem, word[len(stem):]) // as in userid
		} else {
			parts = append(parts, word)
		}
	}
	isID = slices.ContainsFunc(parts, func(word string) bool { return slices.Contains(idWords, word) })
	// The last subject counts, as in driver_trip_id.
	for _, word := range slices.Backward(parts) {
		switch found := subjectOfWord(word); {
		case found != unknownSubject:
			return found, isID || found <= device
		case !isID && !slices.Contains(labelWords, word):
			return unknownSubject, false
		}
	}
	return unknownSubject, isID
}

func subjectOfWord(word string) subject {
	for s, words := range subjectWords {
		if slices.Contains(words, word) {
			return subject(s)
		}
	}
	return unknownSubject
}

// idForm matches a UUID, a hash, an email address, or a number after a prefix, which it captures.
var idForm = regexp.MustCompile(`^(?:\{?[[:xdigit:]]{8}(?:-?[[:xdigit:]]{4}){6}\}?|(?:\\x)?[[:xdigit:]]{32,}|` +
	`[^@ ]+@[^@ ]+\.\pL+|(\pL+[-_]?)\d+)$`)

// looksLikeIDs reports whether the values in a column of a sample have one form of id.
func looksLikeIDs(rows [][]table.Cell, column int) bool {
	prefixes := map[string]bool{}
	for _, row := range rows {
		if text := row[column].Text(); !isNull(text) {
			match := idForm.FindStringSubmatch(text)
			if match == nil {
				return false
			}
			prefixes[match[1]] = true
		}
	}
	return len(prefixes) == 1
}

// maxCandidates is the most columns that are compared with the id.
const maxCandidates = 6

// otherIDs returns the unused columns that could be an id, by their names or their first values, with the
// likeliest first. Parquet goes by names alone, as a sample would decode a page of every column.
func (d *detector) otherIDs() []int {
	if d.Columns == nil {
		return nil
	}
	var found, unsure []int
	for _, column := range d.free() {
		switch about, isID := subjectOf(d.Columns[column]); {
		case column == d.FeatureID:
		case isID:
			found = append(found, column)
		case about == unknownSubject && d.Format != table.Parquet:
			unsure = append(unsure, column)
		}
	}
	if unsure != nil {
		rows := d.sample(unsure...)
		found = append(found, slices.DeleteFunc(unsure, func(column int) bool { return !looksLikeIDs(rows, column) })...)
	}
	return d.likeliestFirst(found)[:min(len(found), maxCandidates)]
}

func (h header) subject(column int) subject {
	if h.Columns == nil {
		return unknownSubject
	}
	about, _ := subjectOf(h.Columns[column])
	return about
}

// likeliestFirst sorts columns by their subjects.
func (h header) likeliestFirst(columns []int) []int {
	slices.SortStableFunc(columns, func(a, b int) int { return cmp.Compare(h.subject(a), h.subject(b)) })
	return columns
}

// choice returns what names a column after "id=": its name, or its position where the name would not do.
func (h header) choice(column int) string {
	if h.Columns != nil && !strings.ContainsAny(h.Columns[column], ",`") {
		if found, _ := h.lookup(h.Columns[column : column+1]); found == column {
			return h.Columns[column]
		}
	}
	return strconv.Itoa(column + 1)
}

// offer adds some columns to the hint of a fault, which may be nil, as choices for the id.
func (h header) offer(fault *Error, columns []int) *Error {
	if fault == nil || len(columns) == 0 {
		return fault
	}
	var choices []string
	for _, column := range columns[:min(len(columns), maxCandidates)] {
		choices = append(choices, "id="+h.choice(column))
	}
	fault.redactedHint = fault.Hint
	fault.Hint += ". The likeliest is " + strings.Join(choices, ", then ")
	return fault
}
