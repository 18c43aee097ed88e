// Package grid describes the public grid that records are placed on, and maps
// coordinates, numbers and times to its cells. The mapping is the same, bit for
// bit, on every platform.
package grid

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/geo/zones"
	"github.com/pprc-go/pprc/protocol"
)

// A Space describes every [Column] of a holder's records. It survives TOML and JSON
// unchanged. Call Validate on one that was decoded, before any other method.
type Space struct {
	// Cells is the size of each plain axis, whose values are cell numbers.
	Cells []uint64 `json:"extent,omitempty" toml:"extent,omitempty"`
	// Geo stands in place of Cells for longitude and latitude.
	Geo *Geo `json:"geo,omitempty" toml:"geo,omitempty"`
	// Axes are the columns that a question may filter by.
	Axes []Axis `json:"axes,omitempty" toml:"axes,omitempty"`
	// Zones are a second way to place a longitude and a latitude, beside Geo or
	// without it. They are stored by themselves.
	Zones *zones.Map `json:"-" toml:"-"`
	// TimeZone is that of local times, and nil for UTC.
	TimeZone *TimeZone `json:"timezone,omitempty" toml:"timezone,omitempty"`
	// Extended gives the zones and each of Axes a last cell that queries can test, for records with
	// no value there. It also gives each edge on an axis of numbers a cell to itself.
	Extended bool `json:"-" toml:"-"`
}

// OnlyZones reports whether records are placed by their zones alone.
func (s Space) OnlyZones() bool { return s.Zones != nil && s.Geo == nil }

// InDegrees reports whether records have a longitude and a latitude.
func (s Space) InDegrees() bool { return s.Geo != nil || s.Zones != nil }

// RowCoordinates returns how many coordinates a holder's row has.
func (s Space) RowCoordinates() int {
	if s.InDegrees() {
		return 2
	}
	return len(s.Cells)
}

// Validate reports why s cannot be counted on, or nil.
func (s Space) Validate() error {
	if s.InDegrees() && len(s.Cells) > 0 {
		return errors.New("a grid has an extent in cells or a geographic area, not both")
	}
	if s.Geo != nil {
		if err := s.Geo.validate(); err != nil {
			return err
		}
	}
	if s.TimeZone != nil {
		if err := s.TimeZone.validate(); err != nil {
			return err
		}
	}
	if n := s.RowCoordinates() + len(s.Axes); n > defaults.MaxAxes {
		return fmt.Errorf("the region and the columns make %d axes, and a grid has at most %d", n, defaults.MaxAxes)
	}
	if len(s.Cells) > protocol.MaxAxes {
		return fmt.Errorf("a grid has at most %d plain axes, not %d", protocol.MaxAxes, len(s.Cells))
	}
	for _, cells := range s.Cells {
		if cells < 1 || cells > protocol.MaxExtent {
			return fmt.Errorf("an axis has 1 to %d cells, not %d", uint64(protocol.MaxExtent), cells)
		}
	}
	for i, axis := range s.Axes {
		if err := s.checkAxis(i); err != nil {
			return err
		}
		if s.Find(axis.Column) != i {
			return fmt.Errorf("column %q has two axes", axis.Column)
		}
	}
	return nil
}

func (s Space) checkAxis(i int) error {
	a := s.Axes[i]
	switch {
	case a.Column == "":
		return errors.New("an axis needs the name of its column")
	case a.Kind.IsSet() && a.Kind != Zone:
		if err := a.checkSet(); err != nil {
			return fmt.Errorf("column %q: %w", a.Column, err)
		}
		return nil
	case a.Values != nil:
		return fmt.Errorf("column %q: only an axis of kind %s has values", a.Column, List)
	}
	scale, err := s.Scale(i)
	if err == nil && s.Extended && scale.Extent() >= protocol.MaxExtent {
		err = fmt.Errorf("column %q: %w", a.Column, errTooFine)
	}
	return err
}

// Scale returns that of the axis of numbers or times with that index in Axes.
func (s Space) Scale(i int) (Scale, error) {
	scale, err := s.Axes[i].Scale(s.TimeZone)
	if s.Extended {
		scale = scale.withEdges()
	}
	return scale, err
}

// Axis is Find with an error that lists the columns that there are.
func (s Space) Axis(column string) (int, error) {
	if i := s.Find(column); i >= 0 {
		return i, nil
	}
	var all []string
	for _, a := range s.Axes {
		all = append(all, a.Column)
	}
	if all == nil {
		return 0, fmt.Errorf("the grid has no axis for column %q, nor for any other", column)
	}
	return 0, fmt.Errorf("the grid has no axis for column %q: its columns are %s", column, strings.Join(all, ", "))
}

// Find returns the index in Axes of a column, named in any case, or -1.
func (s Space) Find(column string) int {
	return slices.IndexFunc(s.Axes, func(a Axis) bool { return strings.EqualFold(a.Column, column) })
}

// search returns the last i in [0, n) with edge(i) <= v, or 0. The guess only
// saves time: the answer depends on edge alone, which must increase.
func search(v, guess float64, n int64, edge func(int64) float64) int64 {
	var i int64
	if guess > 0 {
		i = int64(min(guess, float64(n-1)))
	}
	for i > 0 && edge(i) > v {
		i--
	}
	for i < n-1 && edge(i+1) <= v {
		i++
	}
	return i
}
