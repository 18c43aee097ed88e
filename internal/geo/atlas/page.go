// Package atlas draws a count as one HTML page that loads nothing from any network.
// A page shows the region, and so is the user's secret.
package atlas

import "github.com/paulmach/orb"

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

	Kind Kind
	// Heading names the rows of a table, such as "zone" or "time".
	Heading string
	Rows    []Row
}

// A Kind says how the Rows of a Page are shown.
type Kind int

const (
	// Single has one Row: the count of the region.
	Single Kind = iota
	// Places have a Shape each, and make a choropleth.
	Places
	// Slices follow each other along an axis, and make a chart beside the region.
	Slices
)

// A Zone is a named area.
type Zone struct {
	Name  string
	Shape orb.MultiPolygon
}

// A Row is one count, with its 95% interval.
type Row struct {
	Zone
	Count, Low, High int64
	Exact            bool
	// Pending marks a row that was not counted, as the table broke off. It has no numbers.
	Pending bool
}
