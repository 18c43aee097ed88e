package region

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

const (
	radian      = math.Pi / 180
	minRadius   = 0.001
	circleOrder = "the order is LAT,LON,RADIUS, such as 37.775,-122.419,1km"
)

// A Circle is the points within Radius metres of a centre, along great circles.
type Circle struct {
	Lat, Lon, Radius float64
}

// ParseCircle reads LAT,LON,RADIUS, where the radius has a unit.
func ParseCircle(text string) (Circle, error) {
	parts := strings.Split(text, ",")
	if len(parts) != 3 {
		return Circle{}, errors.New("expected three values; " + circleOrder)
	}
	lat, errLat := grid.ParseNumber(parts[0])
	lon, errLon := grid.ParseNumber(parts[1])
	for _, err := range []error{errLat, errLon} {
		if err != nil {
			return Circle{}, fmt.Errorf("%w; %s", err, circleOrder)
		}
	}
	radius, err := grid.ParseLength(parts[2])
	if err != nil {
		return Circle{}, err
	}
	c := Circle{lat, lon, radius}
	return c, c.Validate()
}

// Validate refuses a centre that is no place, and a radius below a millimetre.
func (c Circle) Validate() error {
	if err := grid.CheckPoint(c.Lon, c.Lat); err != nil {
		return fmt.Errorf("%w; %s", err, circleOrder)
	}
	if !(c.Radius >= minRadius) {
		return errors.New("a radius is at least 1 mm")
	}
	return nil
}

// IsShape is true.
func (Circle) IsShape() bool { return true }

func (c Circle) cover(space grid.Space, m Method) (*Cover, error) {
	return coverShape(space, c, m)
}

// angle returns the radius in radians.
func (c Circle) angle() float64 { return min(c.Radius/grid.EarthRadius, math.Pi) }

func (c Circle) pieces() []orb.Bound {
	tall, wide := c.angle()/radian, 180.0
	if math.Abs(c.Lat)+tall < 90 {
		wide = math.Asin(min(math.Sin(c.angle())/math.Cos(c.Lat*radian), 1)) / radian
	}
	return []orb.Bound{{
		Min: orb.Point{c.Lon - wide, max(c.Lat-tall, -90)},
		Max: orb.Point{c.Lon + wide, min(c.Lat+tall, 90)},
	}}
}

func (Circle) corners() []orb.Point { return nil }

func (c Circle) separate() []shape { return []shape{c} }

func (c Circle) cores() []shape { return []shape{c} }

func haversine(angle float64) float64 {
	s := math.Sin(angle / 2)
	return s * s
}

// halfWidth returns how many degrees east of the centre a parallel is still within
// the distance whose haversine is reach.
func (c Circle) halfWidth(reach, lat float64) float64 {
	h := (reach - haversine((lat-c.Lat)*radian)) / (math.Cos(lat*radian) * math.Cos(c.Lat*radian))
	if !(h > 0) {
		return 0
	}
	return 2 * math.Asin(math.Sqrt(min(h, 1))) / radian
}

func (c Circle) sweep(rows []stripe, fit Fit) iter.Seq2[int, []span] {
	margin := slack
	if fit == Inside {
		margin = -slack
	}
	r, centre := c.angle(), c.Lat*radian
	reach := haversine(r+margin*radian) * (1 + margin/1000)
	// The width rises or falls all the way to this latitude, and all the way from it.
	turning := math.Atan2(math.Sin(centre), math.Sqrt(max(math.Cos(r+centre)*math.Cos(r-centre), 0))) / radian
	if r > math.Pi/2 {
		turning = -turning
	}
	return func(yield func(int, []span) bool) {
		for i, row := range rows {
			south, north := max(row.from-slack, -90), min(row.to+slack, 90)
			widths := []float64{
				c.halfWidth(reach, south), c.halfWidth(reach, north),
				c.halfWidth(reach, min(max(turning, south), north)),
			}
			half := slices.Max(widths)
			if fit == Inside {
				half = slices.Min(widths)
			}
			if half >= 180 {
				half = 360 // leave no seam
			}
			if half > 0 && !yield(i, []span{{c.Lon - half, c.Lon + half}}) {
				return
			}
		}
	}
}

func (c Circle) scan(_ orb.Bound, lats []float64) iter.Seq2[int, []span] {
	return func(yield func(int, []span) bool) {
		for i, lat := range lats {
			half := c.halfWidth(haversine(c.angle()), lat)
			if half == 0 {
				continue
			}
			west, east := c.Lon-half, c.Lon+half
			// A window that goes all round may start a little to either side.
			if !yield(i, []span{{west - 360, east - 360}, {west, east}, {west + 360, east + 360}}) {
				return
			}
		}
	}
}
