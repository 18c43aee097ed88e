package records

import (
	"fmt"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
)

// A placer puts records in the cells of a Space. It checks only the axes that
// its Space has, which may be fewer than a record's.
type placer struct {
	space  grid.Space
	scales []grid.Scale
	extent []uint64
}

func newPlacer(space grid.Space, o Options) (placer, error) {
	p := placer{space: space}
	if o.Columns.has(roleZone) && space.Zones == nil {
		return p, option.Errorf("`Columns` names a zone's code, which is of use only where `Zones` are counted")
	}
	if err := space.Validate(); err != nil {
		return p, err
	}
	p.extent = space.Extent()
	for _, axis := range space.Axes {
		scale, err := axis.Scale()
		if err != nil {
			return p, err
		}
		p.scales = append(p.scales, scale)
	}
	return p, nil
}

// place fills in r.Cell.
func (p *placer) place(l *layout, r *Record) *Error {
	var ok bool
	if geo := p.space.Geo; geo != nil && r.source == codeAlone {
		for axis, cells := range p.extent[:min(2, len(p.extent))] {
			r.Cell[axis] = uint32(cells)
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
	for i, scale := range p.scales {
		v := r.Values[l.spatial+i]
		r.Cell[p.space.Spatial()+i], ok = scale.Cell(v)
		if !ok {
			a := p.space.Axes[i]
			return outside(fmt.Sprintf("%s is not on the axis from %s to %s in steps of %s",
				a.Column, a.Low, a.High, a.Step),
				a.Kind.Format(v))
		}
	}
	return nil
}

func outside(cause, detail string) *Error {
	return &Error{Cause: cause, Detail: detail, wrapped: ErrOutside}
}
