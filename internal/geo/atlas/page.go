// Package atlas draws a count as one HTML page that loads nothing from any network.
// A page shows the region, and so is the user's secret.
package atlas

import (
	"slices"

	"github.com/paulmach/orb"
)

// A Page is all that is drawn. It has no records. Points are longitude and latitude,
// and longitudes may run on past ±180.
type Page struct {
	// Title says what was counted, such as "Distinct ids in each zone".
	Title string
	// Notes and Warnings are sentences, shown under the figure.
	Notes, Warnings []string
	// Cells, if not nil, is the size of a grid of plain cells. Points are then x and y on it.
	Cells *[2]uint64
	// Base is the zones, drawn beneath the rest.
	Base []Zone
	// Asked is the region as it was given, and Counted the rectangles that stood for it,
	// which may be many thousands. Counted is nil if it is just what was Asked.
	Asked   orb.MultiPolygon
	Counted []orb.Bound

	// Keys are the kinds of row of a table. Rows has one for each combination of their values, with those of
	// the last key next to each other. With no keys it has one: the count of the region.
	Keys []Key
	Rows []Row
}

// A Key is one kind of row.
type Key struct {
	// Heading is its name, such as "zone" or "time".
	Heading string
	Kind    Kind
	Values  []string
}

// A Kind says what the values of a Key are, and so how they can be drawn.
type Kind int

const (
	// Categories have no order, and make bars, or the lines of a chart.
	Categories Kind = iota
	// Slices follow each other along an axis, and make a chart.
	Slices
	// Places are areas, and make a choropleth.
	Places
	// Tiles are rectangles, and make a heat map.
	Tiles
)

// PlaceKey returns the index of the key that gives rows their shapes, or -1 if there is none.
func PlaceKey(keys []Key) int {
	for _, kind := range []Kind{Tiles, Places} {
		if i := slices.IndexFunc(keys, func(k Key) bool { return k.Kind == kind }); i >= 0 {
			return i
		}
	}
	return -1
}

// A Zone is a named area.
type Zone struct {
	Name  string
	Shape orb.MultiPolygon
}

// A Row is one count, with its 95% interval. Its Shape is that of its value of the [PlaceKey].
type Row struct {
	Zone
	Count, Low, High int64
	Exact            bool
	// Pending marks a row that was not counted, as the table broke off. It has no numbers.
	Pending bool
}
