package zones

import (
	"fmt"
	"maps"
	"slices"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/words"
)

// LeftOut returns the names of the zones of the file that the map lacks, in order.
func (m *Map) LeftOut() []string { return slices.SortedFunc(maps.Keys(m.leftOut), names.Compare) }

// ForCoordinates returns the map for records that have no codes. It leaves out the zones that have
// no area, as no such record could be in them, and so it numbers the others anew.
func (m *Map) ForCoordinates() (*Map, error) {
	if !slices.Contains(m.areas().some, false) {
		return m, nil
	}
	shapes, leftOut := map[string]orb.MultiPolygon{}, map[string]string{}
	maps.Copy(leftOut, m.leftOut)
	for i, name := range m.names {
		if m.HasArea(i) {
			shapes[name] = m.Shape(i)
		} else {
			leftOut[name] = "it has no area, so a record can be there by its code, but not by its coordinates"
		}
	}
	if len(shapes) == 0 {
		return nil, option.Errorf("the `Zones` have no area, so a record can be in them by its code, but not by its coordinates")
	}
	smaller, err := newMap(shapes, leftOut, m.notes)
	if err != nil {
		return nil, err
	}
	smaller.firstPage = m.firstPage
	return smaller, nil
}

// knownNames are those of a map's zones, followed by those that it has left out.
type knownNames struct {
	all  []string
	list *names.List
}

func (m *Map) listKnown() knownNames {
	all := slices.Concat(m.names, m.LeftOut())
	return knownNames{all, names.NewList("zone", all)}
}

// Find returns the zone that a question names. It refuses one that was left out, and lists the
// nearest names for one that is unknown. The error quotes name, which is the user's secret.
func (m *Map) Find(name string) (int, error) {
	known := m.known()
	i, err := known.list.Find(name)
	switch {
	case err != nil && m.firstPage != "":
		return 0, option.Hint(err, m.firstPage)
	case err == nil && i >= m.Len():
		return 0, fmt.Errorf("zone %.80q was left out, and cannot be counted: %s", known.all[i], m.leftOut[known.all[i]])
	}
	return i, err
}

// LeftOutWarnings has a warning that names the zones that the map lacks, if there are any.
func (m *Map) LeftOutWarnings() []string { return leftOutWarnings(m.leftOut) }

func leftOutWarnings(leftOut map[string]string) []string {
	if len(leftOut) == 0 {
		return nil
	}
	describe := func(name string) string { return fmt.Sprintf("%.80q (%s)", name, leftOut[name]) }
	return []string{fmt.Sprintf("left out %s, which cannot be counted: %s", words.Plural(len(leftOut), "zone"),
		names.ListSome(slices.SortedFunc(maps.Keys(leftOut), names.Compare), "; ", describe))}
}
