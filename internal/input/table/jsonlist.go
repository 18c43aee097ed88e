package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// hints say what the keys of an object suggest that it holds.
type hints uint8

const (
	hintID hints = 1 << iota
	hintLat
	hintLon
	hintPoint
	hintName
)

var (
	keyWord   = regexp.MustCompile(`\p{Lu}+\p{Ll}*|\p{Ll}+`)
	routeName = regexp.MustCompile(`(?i)stops|route|track|trace|path|waypoint|history|legs|near`)
	wordHints = map[string]hints{
		"id": hintID, "uid": hintID, "uuid": hintID,
		"lat": hintLat, "latitude": hintLat, "y": hintLat,
		"lon": hintLon, "lng": hintLon, "long": hintLon, "longitude": hintLon, "x": hintLon,
		"coordinates": hintPoint,
		"name":        hintName, "plate": hintName, "vehicle": hintName, "device": hintName, "code": hintName,
	}
)

func hintsOf(key string) (h hints) {
	for _, word := range keyWord.FindAllString(key, -1) {
		h |= wordHints[strings.ToLower(word)]
	}
	return h
}

func (h hints) placed() bool { return h&hintPoint != 0 || h&hintLat != 0 && h&hintLon != 0 }

// topPath is the path of the objects at the top of a file, or in a list at the top.
const topPath = "."

// childPath is the path of a member. Lists on the way add nothing to it.
func childPath(path string, name []byte) string {
	step := string(name)
	if step == "" || step == topPath {
		step = strconv.Quote(step)
	}
	if path == topPath {
		return step
	}
	return path + "." + step
}

// A jsonList is what a listFinder saw in all the lists that have one path.
type jsonList struct {
	path    string
	parent  *jsonList
	objects int
	// others is set if there are elements that are no objects.
	others bool
	hints  hints
	// format is set if the objects are features.
	format Format
}

func (l *jsonList) placed() bool { return l.format != "" || l.hints.placed() }

// describesParent reports whether the list is a detail of records above it: anything in a
// feature, or in an object that has a place, places that have no ids or are called a route.
// One object with a place and no id is rather the centre of a search.
func (l *jsonList) describesParent() bool {
	for p := l.parent; p != nil; p = p.parent {
		detail := l.hints&hintID == 0 || routeName.MatchString(l.path)
		if p.objects == 1 {
			detail = l.hints&(hintID|hintName) == 0 && p.hints&hintID != 0
		}
		if p.format != "" || p.placed() && detail {
			return true
		}
	}
	return false
}

// isBeside reports whether neither list is, or is within, the other.
func (l *jsonList) isBeside(other *jsonList) bool {
	return !strings.HasPrefix(l.path+".", other.path+".") && !strings.HasPrefix(other.path+".", l.path+".")
}

// A listFinder finds the lists of objects in a file, to tell which has the records. It reads
// whole objects at the top, since a second list may follow a long one.
type listFinder struct {
	*jsonScanner
	wanted string // Options.Records
	top    jsonList
	lists  []*jsonList
	// collection is set if the file says that it is a collection of features.
	collection bool
	// unlisted is the path of what look like records, but are no list of objects.
	unlisted string
	// last is the outline of the object that was scanned last.
	last objectOutline
	// byColumn is set if the object at the top has an object for each column, as pandas writes by default.
	byColumn bool
}

// An objectOutline is what the columns of one table have in common.
type objectOutline struct {
	firstKey string
	keys     int
}

const (
	maxLists = 1000
	// maxHintKeys is how many keys of one object are looked at for hints.
	maxHintKeys = 1000
)

var errEnough = errors.New("no more is needed")

// run ignores faults, which the reading proper reports.
func (s *listFinder) run() {
	s.top.path = topPath
	one := func() {
		if s.top.objects >= sampleRows || s.top.objects > 1 && s.offset() > sampleBytes {
			s.fault = errEnough
		}
		s.element(&s.top, 0)
	}
	for s.peek() != end || s.byLine && s.nextLine() {
		if s.accept("\uFEFF"); s.peek() == '[' && !s.byLine {
			s.elements(one)
		} else if s.peek() != end {
			one()
		}
	}
}

func (s *listFinder) element(l *jsonList, depth int) {
	if s.peek() != '{' {
		l.others = true
		texts, numbers := 0, 0
		s.elements(func() {
			switch s.cell().kind {
			case Text:
				texts++
			case Number:
				numbers++
			default:
			}
		})
		if texts > 0 && numbers > 1 && l != &s.top {
			s.unlisted = l.path
		}
		return
	}
	// Later elements are looked at less and less often, for lists within them.
	l.objects++
	if l.objects > sampleRows && l.objects%sampleRows != 0 {
		s.skip()
		return
	}
	s.object(l, l.path, depth)
	if l.path == "features" && l.format != "" && l.objects >= sampleRows && s.wanted == "" {
		s.fault = errEnough
	}
}

// object scans an element of l, or an object within one. It returns the hints of its plain values.
func (s *listFinder) object(l *jsonList, path string, depth int) (own hints) {
	keys, places, isElement := 0, 0, path == l.path
	ofFeatures := isElement && (path == "features" || strings.HasSuffix(path, ".features"))
	var firstKey string
	inner := map[objectOutline]int{} // counts the objects without a place in an object at the top
	s.members(func(name []byte) {
		keys++
		if keys == 1 {
			firstKey = string(name)
		}
		if keys > maxHintKeys && s.peek() != '[' && s.peek() != '{' || depth > MaxDepth {
			s.skip()
			return
		}
		key, child := string(name), childPath(path, name)
		switch {
		case ofFeatures && key == "attributes" && l.format == "":
			l.format = EsriJSON
		case ofFeatures && key == "properties":
			l.format = GeoJSON
		case ofFeatures && key == "geometry":
			l.hints |= hintPoint
		}
		switch s.peek() {
		case '{':
			if s.object(l, child, depth+1).placed() {
				places++
			} else if path == topPath && keys <= maxHintKeys {
				inner[s.last]++
			}
		case '[':
			if !s.list(l, child, depth+1) {
				l.hints |= hintsOf(key)
			}
		default:
			value := s.cell()
			if _, _, ok := value.Point(); ok {
				l.hints |= hintPoint
			}
			own |= hintsOf(key)
			if isElement && key == "type" && value.text == "Feature" {
				l.format = GeoJSON
			}
			s.collection = s.collection || path == topPath && key == "type" && value.text == "FeatureCollection"
		}
	})
	l.hints |= own
	s.byColumn = keys > 1 && s.last.keys > 1 && inner[s.last] == min(keys, maxHintKeys)
	s.last = objectOutline{firstKey, keys}
	if ofFeatures && l.hints&hintPoint != 0 {
		l.format = cmp.Or(l.format, GeoJSON)
	}
	if !isElement && places > 1 && 2*places > keys {
		s.unlisted = path
	}
	return own
}

// list scans a list, and reports whether it may be one of objects.
func (s *listFinder) list(parent *jsonList, path string, depth int) bool {
	l := s.find(path)
	if l == nil {
		l = &jsonList{path: path, parent: parent}
		// Past the limit, only lists that matter are kept.
		defer func() {
			if len(s.lists) < maxLists || len(s.lists) < 2*maxLists && l.placed() || path == s.wanted {
				s.lists = append(s.lists, l)
			}
		}()
	}
	s.elements(func() { s.element(l, depth) })
	return l.objects > 0 || !l.others
}

func (s *listFinder) find(path string) *jsonList {
	if i := slices.IndexFunc(s.lists, func(l *jsonList) bool { return l.path == path }); i >= 0 {
		return s.lists[i]
	}
	return nil
}

func (s *listFinder) where(keep func(*jsonList) bool) []*jsonList {
	return slices.DeleteFunc(slices.Clone(s.lists), func(l *jsonList) bool { return !keep(l) })
}

// choose returns the list that has the records. It notes a choice that could be wrong.
func (s *listFinder) choose(info *Info) (*jsonList, error) {
	top, features := &s.top, s.find("features")
	if l := s.find(s.wanted); l != nil {
		return l, nil
	}
	if features != nil && (s.collection || features.format != "" || features.objects == 0 && !top.placed()) {
		features.format = cmp.Or(features.format, GeoJSON)
		return features, nil
	}
	all := s.where(func(l *jsonList) bool { return l.objects > 0 || !l.others })
	likely := s.where(func(l *jsonList) bool { return l.placed() && !l.describesParent() })
	alone := top.objects == 1
	if len(likely) == 0 && alone && !top.placed() {
		likely = s.where(func(l *jsonList) bool { return l.objects > 0 })
		if len(likely) == 0 {
			likely = all
		}
	}
	switch {
	case s.wanted == topPath:
		return top, nil
	case s.wanted != "" && len(likely) > 0:
		return nil, fmt.Errorf("the JSON has no list at that path: `Records` is %q, and the file has %s",
			s.wanted, paths(all))
	case len(likely) == 0 && alone && s.byColumn:
		return nil, errors.New("the JSON has an object for each column, as pandas writes by default; " +
			"write it with orient=records, or as CSV")
	case len(likely) == 0 && alone && top.format == "" && s.unlisted != "":
		return nil, fmt.Errorf("the records are no list of objects: they seem to be in %.200q; "+
			"from pandas, write orient=records; if the outer object is the one record, set `Records` to a dot", s.unlisted)
	case len(likely) == 0:
		if inner := s.where((*jsonList).placed); len(inner) > 0 && top.format == "" {
			info.note("the outer objects were taken for the records; `Records` can name a list in them: " + paths(inner))
		}
		return top, nil
	case top.placed() && !alone:
		return nil, fmt.Errorf("the records could be the outer objects or a list in them: "+
			"choose with `Records` from %s, where the dot means the outer objects", paths(append(likely, top)))
	case len(likely) > 1:
		return nil, fmt.Errorf("more than one list could be the records: choose with `Records` from %s", paths(likely))
	case top.placed() || !likely[0].placed() || likely[0].format == "" && slices.ContainsFunc(all, likely[0].isBeside):
		info.note("the records were taken from the list " + paths(likely) + "; `Records` can name another")
	}
	return likely[0], nil
}

func paths(lists []*jsonList) string {
	const most = 20
	var names []string
	for _, l := range lists[:min(len(lists), most)] {
		names = append(names, fmt.Sprintf("%.200q", l.path))
	}
	if len(lists) > most {
		names = append(names, fmt.Sprintf("and %d more", len(lists)-most))
	}
	return strings.Join(names, ", ")
}
