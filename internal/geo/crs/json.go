package crs

import (
	"cmp"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// unknown is the name of a system that is declared in a form that is not understood.
const unknown = "an unknown system"

// blank matches JSON that declares nothing: it has no value but null, "" and the type "name".
var blank = regexp.MustCompile(`^(?:null|""|"name"|"\w+"\s*:|[\s{},])*$`)

// OfJSON is Named for a crs of GeoJSON of 2008, PROJJSON, Esri's spatialReference, a
// string or a number.
func OfJSON(value []byte) string {
	if blank.Match(value) {
		return ""
	}
	var s system
	// A member of another type stays empty, and the rest are read.
	_ = json.Unmarshal(value, &s)
	_ = json.Unmarshal(value, &s.Name)
	return s.name()
}

// OfText is Named for a name or for JSON.
func OfText(text string) string {
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		return OfJSON([]byte(text))
	}
	return Named(text)
}

// A label is a JSON string or number. Any other value is empty.
type label string

func (l *label) UnmarshalJSON(value []byte) error {
	var number json.Number
	if json.Unmarshal(value, (*string)(l)) != nil && json.Unmarshal(value, &number) == nil {
		*l = label(strings.TrimSuffix(number.String(), ".0"))
	}
	return nil
}

// A system has the members of every form that OfJSON reads.
type system struct {
	Type, Name label
	// These are of GeoJSON and Esri.
	Properties                  struct{ Name, Href, Code label }
	WKID, LatestWKID, WKT, WKT2 label
	// The rest are of PROJJSON.
	ID          struct{ Authority, Code label }
	Datum       datum
	Ensemble    datum `json:"datum_ensemble"`
	Coordinates struct {
		Axis []struct{ Unit label }
	} `json:"coordinate_system"`
	Components     []system
	Source         *system `json:"source_crs"`
	Target         *system `json:"target_crs"`
	Transformation struct{ Parameters []parameter }
}

type datum struct {
	Name      label
	Ellipsoid struct {
		Radius float64 `json:"semi_major_axis"`
	}
	Meridian struct{ Name label } `json:"prime_meridian"`
}

type parameter struct{ Value label }

func (s *system) name() string {
	switch {
	case s.Source != nil && s.changesNothing():
		return s.Target.name()
	case s.Source != nil: // The coordinates of a BoundCRS are in its source, and not in its target.
		return s.Source.name()
	case len(s.Components) > 0: // The others are heights or times.
		return s.Components[0].name()
	}
	spelling := s.spelling()
	if s.Type == "ProjectedCRS" || s.Type == "EngineeringCRS" || strings.HasPrefix(string(s.Type), "Derived") {
		return notInDegrees(spelling)
	}
	name := Named(spelling)
	datum := string(cmp.Or(s.Datum.Name, s.Ensemble.Name, unknown))
	switch {
	case Usable(name):
		return name
	case s.inDegrees() && Usable(Named(datum)):
		return Named(datum)
	case name == "unknown": // PROJ calls every system so that was given by its parameters.
		return notInDegrees(datum)
	}
	return name
}

// spelling returns the most exact name that s has.
func (s *system) spelling() string {
	const firstOfEsri = 37000 // Lower codes are those of EPSG.
	code := cmp.Or(s.Properties.Code, s.LatestWKID, s.WKID)
	number, _ := strconv.Atoi(string(code))
	switch {
	case s.ID.Authority != "":
		return string(s.ID.Authority + ":" + s.ID.Code)
	case s.Properties.Code == "" && number >= firstOfEsri:
		return "ESRI:" + string(code)
	case code != "":
		return "EPSG:" + string(code)
	}
	return string(cmp.Or(s.Name, s.Properties.Name, s.Properties.Href, s.WKT, s.WKT2, unknown))
}

// inDegrees reports whether PROJJSON describes degrees from Greenwich.
func (s *system) inDegrees() bool {
	axes := s.Coordinates.Axis
	return s.Type == "GeographicCRS" && len(axes) > 0 && axes[0].Unit == "degree" &&
		cmp.Or(s.Datum.Meridian.Name, "Greenwich") == "Greenwich"
}

// changesNothing reports whether a BoundCRS says that its source is the same as its target, as
// PROJ's +ellps=GRS80 +towgs84=0,0,0 does.
func (s *system) changesNothing() bool {
	const radiusOfWGS84 = 6378137
	parameters := s.Transformation.Parameters
	return s.Target != nil && s.Source.inDegrees() && s.Source.Datum.Ellipsoid.Radius == radiusOfWGS84 &&
		len(parameters) > 0 && !slices.ContainsFunc(parameters, func(p parameter) bool { return p.Value != "0" })
}
