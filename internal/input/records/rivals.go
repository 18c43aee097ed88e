package records

import (
	"fmt"
	"hash/maphash"
	"slices"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/input/table"
)

var (
	// whoWords are in the names of columns that may say who or what a record is of.
	whoWords = strings.Fields(`id uid uuid guid vehicle veh bus taxi cab bike car truck train vessel ship aircraft
		scooter boat driver user device person customer passenger rider individual subscriber animal tag plate
		medallion license licence registration serial tail vin mmsi imo icao icao24 callsign imei msisdn
		phone email mac`)
	// groupWords are in the names of ids that many individuals share.
	groupWords = strings.Fields(`vendor vendorid agency operator provider company route line zone location station
		stop type category ratecode`)
)

// rivalRows is how many of a file's first rows are compared.
const rivalRows = 200_000

// An idRivals compares the column that was detected as the id with others that could be.
type idRivals struct {
	header
	// columns has the id first. seen has the hashes of each one's values.
	columns []int
	seen    []map[uint64]struct{}
	rows    int
	// integers says that all ids are, and rising that the numbers at their ends rise.
	integers, rising bool
	last             uint64
	group            bool
}

// newRivalry returns nil if there is nothing to doubt.
func newIDRivals(h header, l *layout) *idRivals {
	if h.Columns == nil {
		return nil
	}
	hasWord := func(column int, words []string) bool {
		return slices.ContainsFunc(nameWords(h.Columns[column]), func(w string) bool {
			return slices.Contains(words, w) || slices.Contains(words, strings.TrimSuffix(w, "id"))
		})
	}
	rivals := h.where(func(i int) bool { return !l.uses(i) && i != h.FeatureID && hasWord(i, whoWords) })
	// Those that name a group are the least likely to be meant.
	rivals = append(slices.DeleteFunc(slices.Clone(rivals), func(i int) bool { return hasWord(i, groupWords) }),
		slices.DeleteFunc(rivals, func(i int) bool { return !hasWord(i, groupWords) })...)
	r := &idRivals{header: h, integers: true, rising: true, group: hasWord(l.id, groupWords)}
	if len(rivals) == 0 && !r.group {
		return nil
	}
	r.columns = append([]int{l.id}, rivals[:min(len(rivals), 6)]...)
	for range r.columns {
		r.seen = append(r.seen, map[uint64]struct{}{})
	}
	return r
}

// open reports whether more rows could change the verdict.
func (r *idRivals) open() bool { return r != nil && r.rows < rivalRows && (r.group || r.numbered()) }

func (r *idRivals) numbered() bool { return len(r.seen[0]) == r.rows && (r.integers || r.rising) }

func (r *idRivals) add(cells []table.Cell) {
	for i, column := range r.columns {
		if cell := cells[column]; cell.Kind() == table.Text || cell.Kind() == table.Number {
			r.seen[i][maphash.String(seed, cell.Text())] = struct{}{}
		}
	}
	id := cells[r.columns[0]].Text()
	number, err := strconv.ParseUint(id[len(strings.TrimRight(id, "0123456789")):], 10, 64)
	r.integers, r.rising = r.integers && isDigits(id), r.rising && err == nil && (r.rows == 0 || number > r.last)
	r.last = number
	r.rows++
}

// doubt says why another column may be the one to count, or is "".
func (r *idRivals) doubt() string {
	if r == nil {
		return ""
	}
	id, ids := r.describe(r.columns[0]), len(r.seen[0])
	var others []string
	first := "NAME"
	for i, column := range r.columns {
		n := len(r.seen[i])
		if repeats := n > 0 && 10*n <= 9*r.rows; i > 0 && (r.numbered() && repeats || !r.numbered() && n > ids) {
			others = append(others, r.describe(column))
			if len(others) == 1 {
				first = r.Columns[column]
			}
		}
	}
	choose := fmt.Sprintf("`Columns` id=%s", first)
	switch {
	case r.numbered() && others != nil:
		return fmt.Sprintf("the id is %s, which looks like a number of the row, while values repeat in %s. "+
			"To count those, add %s; to count rows, name the id too", id, strings.Join(others, " and "), choose)
	case r.group && 2*ids <= r.rows:
		return fmt.Sprintf("the id is %s, which may name a group and not an individual. Choose with %s", id, choose)
	}
	return ""
}
