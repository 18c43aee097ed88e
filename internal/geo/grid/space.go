// Package grid describes the public grid that records are placed on, and maps
// coordinates, numbers and times to its cells. The mapping is the same, bit for
// bit, on every platform.
package grid

import (
	"errors"
	"fmt"
	"slices"
	"strings"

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
	// Axes are number and time columns.
	Axes []Axis `json:"axes,omitempty" toml:"axes,omitempty"`
	// Zones are a second way to place a longitude and a latitude, beside Geo or
	// without it. They are stored by themselves.
	Zones *zones.Map `json:"-" toml:"-"`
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
	if n := s.RowCoordinates() + len(s.Axes); n < 1 || n > protocol.MaxAxes {
		return fmt.Errorf("a grid has 1 to %d axes, not %d", protocol.MaxAxes, n)
	}
	for _, cells := range s.Cells {
		if cells < 1 || cells > protocol.MaxExtent {
			return fmt.Errorf("an axis has 1 to %d cells, not %d", uint64(protocol.MaxExtent), cells)
		}
	}
	for i, axis := range s.Axes {
		if _, err := axis.Scale(); err != nil {
			return err
		}
		if s.Find(axis.Column) != i {
			return fmt.Errorf("column %q has two axes", axis.Column)
		}
	}
	return nil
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
