package geojson

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/base/option"
)

// usualKeys are the keys under which names are published, the likeliest first. Each may
// end in a year, as ZCTA5CE20 does.
var usualKeys = func() (patterns []*regexp.Regexp) {
	for _, keys := range []string{
		`name`, `zone(_?name)?`, `nhood|neighbou?rhood|nta_?name`, `district(_?name)?`,
		`name_en|nom|nombre|nome|naam|namn|navn|nazwa`, `zcta5?(ce)?|modzcta`, `post(al)?_?code|zip_?(code)?|plz`,
		`geoid`, `community|ward|precinct|tract`, `label|title`, `borough|boro_?name`, `county(_?name)?`,
		`(state|province|region)(_?name)?`, `country|admin`, `location_?id|zone_?id|fips|code`,
	} {
		patterns = append(patterns, regexp.MustCompile(`(?i)^(`+keys+`)(\d\d|\d{4})?$`))
	}
	return patterns
}()

// bookkeeping matches keys that number or measure features, and so differ between
// the pieces of one place.
var bookkeeping = regexp.MustCompile(
	`(?i)^(objectid.*|(ogc_)?fid|gid|cartodb_id|shape_.*|area|perimeter|length|fill.*|stroke.*)$`)

// A Naming is what the features of a file are called.
type Naming struct {
	// Key is the property that the names are from. Feature ids have the key "id".
	Key string
	// Names has one for each feature. It is empty for a feature that has none.
	Names []string
	// Warnings say why a key that was detected may be the wrong one.
	Warnings []string
}

// A column sums up a property over all features.
type column struct {
	key, sample string
	features    int // how many have it
	last        int // the last of them, from 1
	rank        int // its place in usualKeys, or their number
}

func (c column) usual() bool { return c.rank < len(usualKeys) }

// columns lists the properties, the likeliest names first.
func columns(features []Feature) []column {
	byKey := map[string]column{}
	for i, f := range features {
		for _, p := range f.Properties {
			c, ok := byKey[p.Key]
			if !ok {
				c = column{key: p.Key, sample: p.Text}
				for c.usual() && !usualKeys[c.rank].MatchString(p.Key) {
					c.rank++
				}
			}
			if c.last <= i {
				c.features, c.last = c.features+1, i+1
				byKey[p.Key] = c
			}
		}
	}
	return slices.SortedFunc(maps.Values(byKey), func(a, b column) int {
		return cmp.Or(a.rank-b.rank, strings.Compare(a.key, b.key))
	})
}

func byProperty(features []Feature, key string) Naming {
	n := Naming{Key: key, Names: make([]string, len(features))}
	for i, f := range features {
		for _, p := range f.Properties {
			if p.Key == key {
				n.Names[i] = p.Text
			}
		}
	}
	return n
}

func byID(features []Feature) Naming {
	n := Naming{Key: "id"}
	for _, f := range features {
		n.Names = append(n.Names, f.ID)
	}
	return n
}

// Name names features by the property key. With no key, it takes the first of these:
// a usual key that all features have, one that most have, the only property that all
// have, their ids, and a usual or only key that some have.
func Name(features []Feature, key string) (Naming, error) {
	all := columns(features)
	key = names.Clean(key)
	if key != "" {
		return nameBy(features, all, key)
	}
	n, err := detect(features, all)
	if err != nil {
		return n, err
	}
	if len(all) > 0 && all[0].usual() && all[0].key != n.Key && all[0].features < len(features) {
		n.Warnings = append(n.Warnings, fmt.Sprintf(
			"zones are named by %.40q, as only %d of %d features have %.40q; `ZoneName` chooses the property",
			n.Key, all[0].features, len(features), all[0].key))
	}
	n.checkMerges(features, all)
	return n, nil
}

func nameBy(features []Feature, all []column, key string) (Naming, error) {
	var alike []string
	for _, c := range all {
		if c.key == key {
			return byProperty(features, key), nil
		}
		if strings.EqualFold(c.key, key) {
			alike = append(alike, c.key)
		}
	}
	if len(alike) == 1 {
		return byProperty(features, alike[0]), nil
	}
	if strings.EqualFold(key, "id") && slices.ContainsFunc(features, func(f Feature) bool { return f.ID != "" }) {
		return byID(features), nil
	}
	return Naming{}, option.Errorf("`ZoneName` is %.40q, and no feature has text or a number under that property; %s",
		key, describe(all))
}

func detect(features []Feature, all []column) (Naming, error) {
	full := slices.DeleteFunc(slices.Clone(all), func(c column) bool { return c.features < len(features) })
	if len(full) > 0 && full[0].usual() {
		n := byProperty(features, full[0].key)
		if len(full) > 1 && full[1].rank == full[0].rank &&
			!slices.Equal(n.Names, byProperty(features, full[1].key).Names) {
			return Naming{}, option.Errorf("both %.40q and %.40q could name the zones: choose with `ZoneName`; %s",
				full[0].key, full[1].key, describe(all))
		}
		return n, nil
	}
	// A few names that are missing are a fault of the file, and no reason to name zones by their population.
	if i := slices.IndexFunc(all, func(c column) bool { return c.usual() && 2*c.features > len(features) }); i >= 0 {
		return byProperty(features, all[i].key), nil
	}
	if len(full) == 1 {
		return byProperty(features, full[0].key), nil
	}
	if n := byID(features); !slices.Contains(n.Names, "") {
		return n, nil
	}
	if len(all) == 1 || len(all) > 1 && all[0].usual() {
		return byProperty(features, all[0].key), nil
	}
	return Naming{}, option.Errorf("cannot tell which property names the zones: choose one with `ZoneName`; %s",
		describe(all))
}

// maxCompared bounds the properties that checkMerges tries, and so its time.
const maxCompared = 64

// checkMerges warns if features of one name seem to be different places, as the
// Washington Counties of different states are.
func (n *Naming) checkMerges(features []Feature, all []column) {
	first := map[string]int{}
	var repeats []int
	for i, name := range n.Names {
		if _, ok := first[name]; !ok {
			first[name] = i
		} else if name != "" {
			repeats = append(repeats, i)
		}
	}
	if len(repeats) == 0 {
		return
	}
	var best Naming // the property that tells most of them apart
	var most, example int
	for _, c := range all[:min(len(all), maxCompared)] {
		if c.features < len(features) || bookkeeping.MatchString(c.key) {
			continue
		}
		other, apart, last := byProperty(features, c.key), 0, 0
		for _, i := range repeats {
			if other.Names[i] != other.Names[first[n.Names[i]]] {
				apart, last = apart+1, i
			}
		}
		if apart > most {
			best, most, example = other, apart, last
		}
	}
	if most > 0 {
		name := n.Names[example]
		n.Warnings = append(n.Warnings, fmt.Sprintf("features with the same %.40q make one zone, but may be "+
			"different places: %.40q has both %.40q and %.40q as its %.40q; choose the property with `ZoneName`",
			n.Key, name, best.Names[first[name]], best.Names[example], best.Key))
	}
}

func describe(all []column) string {
	const most = 20
	if len(all) == 0 {
		return "the features have no properties: give each a \"name\""
	}
	var list []string
	for _, c := range all[:min(len(all), most)] {
		list = append(list, fmt.Sprintf("%.40q (such as %.30q)", c.key, c.sample))
	}
	if len(all) > most {
		list = append(list, fmt.Sprintf("and %d more", len(all)-most))
	}
	return "the properties are " + strings.Join(list, ", ")
}
