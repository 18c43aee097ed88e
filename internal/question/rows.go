package question

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/region"
)

// A Row is one count of a Plan.
type Row struct {
	Name string
	// Values has the index of the row's value in each Dimension.
	Values []int
	// Covers has one for each answer that the row takes: two under Bounds. They describe the row, and have
	// only their first box, since all the boxes of all rows could take gigabytes. See [Plan.Selections].
	Covers []*region.Cover

	// ranges has those of each cover.
	ranges []region.Ranges
	// number is that of the row in one pass, or -1 if no record can be in it.
	number int
}

// regionOf returns that of a feature, or else the question's.
func (p *Plan) regionOf(place int) region.Region {
	if features := p.Question.features; features != nil {
		return features[place].Polygon
	}
	return p.Question.Region
}

// coverPlaces covers the region, or each of its features, in each way.
func (p *Plan) coverPlaces(m region.Method) error {
	q, space := p.Question, p.View()
	var around []*region.Cover
	for place := range max(len(q.features), 1) {
		var covers, wholes []*region.Cover
		for _, fit := range q.fits() {
			m.Fit = fit
			cover, err := region.New(space, p.regionOf(place), nil, m)
			if err != nil && q.features != nil {
				return fmt.Errorf("%s %q: %w", EachFeature, q.features[place].Name, err)
			} else if err != nil {
				return err
			}
			ranges, err := region.NewRanges(space, p.filters.ranges, fit)
			if err != nil {
				return err
			}
			covers, wholes = append(covers, cover), append(wholes, cover.With(ranges))
		}
		p.places, p.wholes, around = append(p.places, covers), append(p.wholes, wholes), append(around, wholes[len(wholes)-1])
	}
	p.Whole = region.Join(around)
	return nil
}

func (q *Question) fits() []region.Fit {
	if q.Bounds {
		return []region.Fit{region.Inside, region.Around}
	}
	return []region.Fit{region.Nearest}
}

// listRows makes a row for each combination of the dimensions' values, or the one of a single count.
func (p *Plan) listRows() error {
	p.Rows = []Row{{}}
	for _, d := range p.Dimensions {
		if len(p.Rows)*len(d.Values) > defaults.MaxRows {
			return option.Errorf("`Each` %s makes over %d rows, which is the most that a table may have", p.Question.Each, defaults.MaxRows)
		}
		var longer []Row
		for _, r := range p.Rows {
			for i, v := range d.Values {
				row := Row{Values: slices.Concat(r.Values, []int{i}), number: r.number*d.key.Count + v.digit}
				if r.number < 0 || v.digit < 0 {
					row.number = -1
				}
				longer = append(longer, row)
			}
		}
		p.Rows = longer
	}
	// Rows that differ only in a listed value or a tile have the same covers, and many share their ranges.
	covers, ranges := map[string][]*region.Cover{}, map[string][]region.Ranges{}
	for i, r := range p.Rows {
		p.Rows[i].Name = strings.Join(p.Keys(r), ", ")
		var slice, place string
		for k, d := range p.Dimensions {
			if d.By == BySlice {
				slice += fmt.Sprint(r.Values[k], " ")
			} else if d.Values[r.Values[k]].region != nil {
				place += fmt.Sprint(r.Values[k], " ")
			}
		}
		if ranges[slice] == nil {
			for _, fit := range p.Question.fits() {
				one, err := region.NewRanges(p.View(), p.rangesOf(r), fit)
				if err != nil {
					return err
				}
				ranges[slice] = append(ranges[slice], one)
			}
		}
		name := place + "/" + slice
		p.Rows[i].ranges = ranges[slice]
		if covers[name] == nil {
			covers[name] = p.coversOf(p.Rows[i], 1)
		}
		p.Rows[i].Covers = covers[name]
	}
	return nil
}

// Keys returns the name of a row's value in each dimension.
func (p *Plan) Keys(r Row) (names []string) {
	for k, d := range p.Dimensions {
		names = append(names, d.Values[r.Values[k]].Name)
	}
	return names
}

// rangesOf returns the question's ranges, with a row's slices in place of those that they cut.
func (p *Plan) rangesOf(r Row) []region.Between {
	ranges := slices.Clone(p.filters.ranges)
	for k, d := range p.Dimensions {
		if d.By != BySlice {
			continue
		}
		if i := indexOf(ranges, d.Heading); i >= 0 {
			ranges[i] = d.Values[r.Values[k]].between
		} else {
			ranges = append(ranges, d.Values[r.Values[k]].between)
		}
	}
	return ranges
}

// coversOf returns those of a row, each with at most so many of its boxes.
func (p *Plan) coversOf(r Row, boxes int) (covers []*region.Cover) {
	places := p.places[0]
	for k, d := range p.Dimensions {
		if zones, ok := d.Values[r.Values[k]].region.(region.Zones); ok {
			places = slices.Repeat([]*region.Cover{zones.Cover()}, len(r.ranges))
		} else if d.By == ByFeature {
			places = p.places[r.Values[k]]
		}
	}
	for fit, place := range places {
		part := *place
		part.Boxes = part.Boxes[:min(len(part.Boxes), boxes)]
		covers = append(covers, part.With(r.ranges[fit]))
	}
	return covers
}
