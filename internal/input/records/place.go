package records

import (
	"cmp"
	"fmt"
	"math"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
)

// A placer puts records in the cells of a Space. It checks only the axes that
// its Space has, which may be fewer than a record's.
type placer struct {
	space  grid.Space
	scales []grid.Scale
	// columns is nil while the Space is being fitted.
	columns []grid.Column
}

func newPlacer(space grid.Space, o Options) (placer, error) {
	p := placer{space: space}
	if o.Columns.has(roleZone) && space.Zones == nil {
		return p, option.Errorf("`Columns` names a zone's code, which is of use only where `Zones` are counted")
	}
	if err := cmp.Or(space.Validate(), o.Columns.CheckNames(space.Axes)); err != nil {
		return p, err
	}
	p.columns, p.scales = space.Columns(), make([]grid.Scale, len(space.Axes))
	for i, axis := range space.Axes {
		if !axis.Kind.IsSet() {
			p.scales[i], _ = space.Scale(i) // The space is valid.
		}
	}
	return p, nil
}

// place fills in r.Cell.
func (p *placer) place(l *layout, r *Record) *Error {
	var ok bool
	if geo := p.space.Geo; geo != nil && r.source == codeAlone {
		for axis, column := range p.columns[:min(2, len(p.columns))] {
			r.Cell[axis] = uint32(column.Cells)
		}
	} else if geo != nil {
		lon, lat := r.Values[0], r.Values[1]
		r.Cell[0], r.Cell[1], ok = geo.Cell(lon, lat)
		if !ok {
			fault := outside("the point is outside the area "+geo.Area.String(), describePoint(lon, lat))
			if geo.Area.Contains(lat, lon) {
				fault.Cause += ", and its " + causeSwapped
				fault.Hint, fault.kind = l.unswap(), mirrored
			}
			return fault
		}
	}
	for axis, cells := range p.space.Cells {
		r.Cell[axis] = uint32(r.Values[axis])
		if uint64(r.Cell[axis]) >= cells {
			return outside(fmt.Sprintf("%s is outside the grid of cells 0 to %d", axisRoles[axis], cells-1),
				fmt.Sprint(r.Cell[axis]))
		}
	}
	for i := range p.scales {
		a, v, column := &p.space.Axes[i], r.Values[l.spatial+i], p.space.Spatial()+i
		switch cells := p.columns[column].Cells; {
		case math.IsNaN(v) && cells > math.MaxUint32:
			return &Error{Cause: a.Column + " is empty, and its axis has no cell to spare for that"}
		case math.IsNaN(v):
			r.Cell[column] = uint32(cells)
		case a.Kind.IsSet():
			r.Cell[column] = uint32(v)
		default:
			r.Cell[column], ok = p.scales[i].Cell(v)
			if !ok {
				return outside(fmt.Sprintf("%s is not on the axis from %s to %s in steps of %s", a.Column, a.Low, a.High, a.Step),
					p.space.TimeZone.Format(a.Kind, v))
			}
		}
	}
	return nil
}

func outside(cause, detail string) *Error {
	return &Error{Cause: cause, Detail: detail, wrapped: ErrOutside}
}
