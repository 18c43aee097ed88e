package region

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/geo/geojson"
	"github.com/pprc-go/pprc/internal/geo/grid"
)

// maxCrossings bounds the edges that one parallel meets, and so a scan's time.
const maxCrossings = 10_000

// A Polygon is a union of parts, each a shell less its holes. Edges are
// straight in longitude and latitude, and either winding will do.
type Polygon struct {
	features []geojson.Feature // as they were read
	warnings []string
	source   orb.MultiPolygon
	parts    []orb.Bound
	rings    []ring
	edges    []edge      // by their south ends; none is level
	outline  []edge      // the same, with the level ones
	vertices []orb.Point // those of the longest edges first
	apart    []shape     // the separate parts, if there are several
}

type ring struct {
	part int
	hole bool
}

type edge struct {
	south, north orb.Point
	ring         int
}

func shapeOf(features []geojson.Feature) (parts orb.MultiPolygon) {
	for _, f := range features {
		parts = append(parts, f.Shape...)
	}
	return parts
}

func newPolygon(features []geojson.Feature) (*Polygon, error) {
	parts, frame := inFrame(shapeOf(features))
	p := trace(parts, frame)
	p.features = features
	if err := p.checkCrossings(); err != nil {
		return nil, err
	}
	if groups := connect(parts); len(groups) > 1 {
		for _, group := range groups {
			if part := trace(group, frame); len(part.edges) > 0 {
				p.apart = append(p.apart, part)
			}
		}
	}
	return p, nil
}

// trace lists the edges of parts that are in the frame.
func trace(parts orb.MultiPolygon, frame span) *Polygon {
	p := Polygon{source: parts}
	var sides []edge
	for i, part := range parts {
		b := part.Bound()
		b.Min[0], b.Max[0] = max(b.Min[0], frame.west), min(b.Max[0], frame.east)
		p.parts = append(p.parts, b)
		for j, points := range part {
			for k, from := range points {
				to := points[(k+1)%len(points)]
				if from[1] > to[1] {
					from, to = to, from
				}
				sides = append(sides, edge{from, to, len(p.rings)})
			}
			p.rings = append(p.rings, ring{i, j > 0})
		}
	}
	length := func(e edge) float64 { return math.Abs(e.north[0]-e.south[0]) + e.north[1] - e.south[1] }
	slices.SortFunc(sides, func(a, b edge) int { return cmp.Compare(length(b), length(a)) })
	for _, e := range sides {
		p.vertices = append(p.vertices, e.south, e.north)
	}
	southFirst := func(a, b edge) int { return cmp.Compare(a.south[1], b.south[1]) }
	p.outline = slices.SortedFunc(slices.Values(sides), southFirst)
	p.edges = slices.DeleteFunc(sides, func(e edge) bool { return e.south[1] == e.north[1] })
	slices.SortFunc(p.edges, southFirst)
	return &p
}

func (p *Polygon) checkCrossings() error {
	ends := make([]float64, len(p.edges))
	for i, e := range p.edges {
		ends[i] = e.north[1]
	}
	slices.Sort(ends)
	ended := 0
	for i, e := range p.edges {
		for ends[ended] <= e.south[1] {
			ended++
		}
		if i-ended >= maxCrossings {
			return fmt.Errorf("the polygon is too intricate: over %d edges cross one latitude; simplify it",
				maxCrossings)
		}
	}
	return nil
}

// inFrame moves parts by whole turns into one frame of 360 degrees. The frame
// is 0 to 360 if that joins parts on both sides of the antimeridian. A part
// that sticks out of the frame is repeated where it comes back in.
func inFrame(parts orb.MultiPolygon) (orb.MultiPolygon, span) {
	within := func(frame span) (moved orb.MultiPolygon) {
		for _, part := range parts {
			b := part.Bound()
			for _, turn := range []float64{-360, 0, 360, 720} {
				if b.Max[0]+turn <= frame.west || b.Min[0]+turn >= frame.east {
					continue
				}
				clone := part.Clone()
				for _, points := range clone {
					for i := range points {
						points[i][0] += turn
					}
				}
				moved = append(moved, clone)
			}
		}
		return moved
	}
	width := func(m orb.MultiPolygon) float64 { return m.Bound().Right() - m.Bound().Left() }
	atlantic, pacific := span{-180, 180}, span{0, 360}
	usual := within(atlantic)
	if width(usual) > 180 {
		if joined := within(pacific); width(joined) <= 180 {
			return joined, pacific
		}
	}
	return usual, atlantic
}

// Validate returns nil, as ReadPolygon has checked p.
func (*Polygon) Validate() error { return nil }

// IsShape is true.
func (*Polygon) IsShape() bool { return true }

func (p *Polygon) cover(space grid.Space, m Method) (*Cover, error) {
	return coverShape(space, p, m)
}

func (p *Polygon) pieces() []orb.Bound { return slices.Clone(p.parts) }

func (p *Polygon) corners() []orb.Point { return p.vertices }

// lon returns the longitude at a latitude of an edge that is not level.
func (e edge) lon(lat float64) float64 {
	along := (lat - e.south[1]) / (e.north[1] - e.south[1])
	return e.south[0] + along*(e.north[0]-e.south[0])
}

// sweep rests on this: where no edge passes through a row, each meridian is inside
// all the way across or not at all, so the row's middle speaks for it.
func (p *Polygon) sweep(rows []stripe, fit Fit) iter.Seq2[int, []span] {
	return func(yield func(int, []span) bool) {
		middles := make([]float64, len(rows))
		for i, row := range rows {
			middles[i] = (row.from + row.to) / 2
		}
		var active []edge
		var border []span
		waiting := p.outline
		for i, inside := range p.scan(bound(p), middles) {
			south, north := rows[i].from-slack, rows[i].to+slack
			for ; len(waiting) > 0 && waiting[0].south[1] <= north; waiting = waiting[1:] {
				active = append(active, waiting[0])
			}
			active = slices.DeleteFunc(active, func(e edge) bool { return e.north[1] < south })
			border = border[:0]
			for _, e := range active {
				a, b := e.south[0], e.north[0]
				if e.south[1] < south {
					a = e.lon(south)
				}
				if e.north[1] > north {
					b = e.lon(north)
				}
				border = append(border, span{min(a, b) - slack, max(a, b) + slack})
			}
			if fit == Inside {
				inside = without(inside, union(border))
			} else {
				inside = append(border, inside...)
			}
			if !yield(i, inside) {
				return
			}
		}
	}
}

// without returns what is left of spans outside gaps. Both ascend and are disjoint.
func without(spans, gaps []span) (left []span) {
	for _, s := range spans {
		for ; len(gaps) > 0 && gaps[0].west < s.east; gaps = gaps[1:] {
			if s.west < gaps[0].west {
				left = append(left, span{s.west, gaps[0].west})
			}
			s.west = max(s.west, gaps[0].east)
			if s.west >= s.east {
				break
			}
		}
		if s.west < s.east {
			left = append(left, s)
		}
	}
	return left
}

type crossing struct {
	lon  float64
	ring int
}

func (p *Polygon) scan(window orb.Bound, lats []float64) iter.Seq2[int, []span] {
	return func(yield func(int, []span) bool) {
		var active []edge
		var crossings []crossing
		var spans []span
		inRing := make([]bool, len(p.rings))
		// A part's level is 1 inside its shell, and 1 less for each hole.
		level := make([]int, len(p.parts))
		waiting := p.edges
		for i, lat := range lats {
			active = slices.DeleteFunc(active, func(e edge) bool { return e.north[1] <= lat })
			for ; len(waiting) > 0 && waiting[0].south[1] <= lat; waiting = waiting[1:] {
				if e := waiting[0]; e.north[1] > lat && p.parts[p.rings[e.ring].part].Intersects(window) {
					active = append(active, e)
				}
			}
			crossings, spans = crossings[:0], spans[:0]
			for _, e := range active {
				crossings = append(crossings, crossing{e.lon(lat), e.ring})
			}
			slices.SortFunc(crossings, func(a, b crossing) int { return cmp.Compare(a.lon, b.lon) })
			inside := 0 // how many parts hold the stretch before this crossing
			for j, c := range crossings {
				if inside > 0 {
					spans = append(spans, span{crossings[j-1].lon, c.lon})
				}
				r := p.rings[c.ring]
				inside -= max(level[r.part], 0)
				inRing[c.ring] = !inRing[c.ring]
				if inRing[c.ring] == r.hole {
					level[r.part]--
				} else {
					level[r.part]++
				}
				inside += max(level[r.part], 0)
			}
			if !yield(i, spans) {
				return
			}
		}
	}
}
