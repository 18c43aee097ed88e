package bench

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"strconv"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/study/machine"
	"github.com/pprc-go/pprc/protocol"
)

// The grid, and the square range in it.
const (
	width, height = 2200, 1750
	corner, side  = 600, 100
)

// Each holder's first planted records are in range, with ids below sharedIDs, so
// that even small runs have a count and holders that overlap.
const planted, sharedIDs = 100, 500

// Extent returns the size of the grid.
func Extent() []uint64 { return []uint64{width, height} }

func square() protocol.Box {
	span := protocol.Interval{Lo: corner, Hi: corner + side - 1}
	return protocol.Box{span, span}
}

// A Count is one whole query in the guarded rounds, key generation included.
type Count struct {
	// Result has the true answer too. Its Total leaves out the making of the records.
	pprc.Result
	// Region is Box, Circle, CircleWeek or BoxByDay, and Records the number at each holder.
	Region  string
	Records int
	// Scheme is the encryption that it ran.
	Scheme *settings.Scheme
	// Rows are those of a table. Result then has their sums.
	Rows []pprc.Part
	// PeakBytes is the most memory that the records and all parties held.
	PeakBytes int64
}

// Agrees reports whether the estimate is as near to the true answer as its
// settings lead one to expect. A 95% interval misses now and then, so it is
// widened by its own length, by a little for tags that collide and, under Bloom,
// by a few rows or columns of false positives beyond those expected. Noise has long tails, and gets three
// times the room.
func (c Count) Agrees() bool {
	truth := *c.Plaintext
	slack := c.High - c.Low + 1 + truth/1000
	if c.Settings.Epsilon != nil {
		slack *= 3
	}
	if c.Settings.Predicate == settings.Bloom {
		slack += 2 + 6*truth/side + int64(3*c.meanFalsePositives())
	}
	return c.Low-slack <= truth && truth <= c.High+slack && c.checkRows() == nil
}

// meanFalsePositives is how many records outside the square Bloom filters let through on average.
func (c Count) meanFalsePositives() float64 {
	fp := *cmp.Or(c.Settings.FP, new(0.0))
	cells := (side+fp*width)*(side+fp*height) - side*side
	// Each planted record lies inside the square.
	return float64(c.Holders*max(c.Records-planted, 0)) * cells / (width * height)
}

// Check returns an error unless c agrees.
func (c Count) Check() error {
	if err := c.checkRows(); err != nil || c.Agrees() {
		return err
	}
	return fmt.Errorf("%s with %s counted %d, but the plaintext answer is %d",
		c.Settings.Backend, c.Settings.Predicate, c.Count, *c.Plaintext)
}

// countBox counts the records in the square.
func (o Options) countBox(ctx context.Context, s settings.Settings) (c Count, err error) {
	s, err = o.Plugins.Resolve(s)
	if err != nil {
		return c, err
	}
	c.Result = pprc.Result{
		Protocol: protocol.PPRC{}.Name(), Settings: pprc.Settings(s), Holders: o.Holders, Extent: Extent(), Plaintext: new(int64),
	}
	c.Region, c.Records = Box, o.Records
	in := protocol.Input{Boxes: []protocol.Box{square()}, Guarded: true, Progress: o.follow(countName(s, Box))}
	in.Backend, in.Config, err = o.Plugins.Config(s, Extent())
	if err != nil {
		return c, err
	}
	c.PeakBytes = machine.PeakDuring(func() {
		in.Holders, *c.Plaintext, err = generate(ctx, in.Config.Distinct, o.Holders, o.Records)
		if err != nil {
			return
		}
		defer c.Total.Start()()
		c.Costs, err = protocol.Run(ctx, in)
	})
	e := c.Costs.Estimate
	c.Count, c.Low, c.High, c.Exact = e.Count, e.Low, e.High, e.Exact
	return c, err
}

// follow reports the start of a count, and returns what reports the rest.
func (o Options) follow(name string) func(protocol.Progress) {
	o.Progress(name)
	return func(p protocol.Progress) {
		if p.Stage == protocol.Answering {
			o.Progress(fmt.Sprintf("%s: %d%%", name, int(100*(float64(p.Holder)+p.Done))/o.Holders))
		}
	}
}

// An identity is the part of a record that makes it distinct.
type identity struct {
	id   int
	x, y uint32
}

func identityOf(distinct protocol.Distinct, id int, x, y uint32) identity {
	switch distinct {
	case protocol.ByID:
		return identity{id: id}
	case protocol.ByLocation:
		return identity{x: x, y: y}
	}
	return identity{id, x, y}
}

// generate returns the same records on every call, and how many distinct ones are in range.
func generate(ctx context.Context, distinct protocol.Distinct, holders, records int) ([]*protocol.Dataset, int64, error) {
	builder, err := protocol.NewBuilder(distinct, 2)
	if err != nil {
		return nil, 0, err
	}
	random, inRange := rand.New(rand.NewPCG(1, 2)), map[identity]bool{}
	data := make([]*protocol.Dataset, holders)
	for h := range data {
		for i := range records {
			if i%4096 == 0 && ctx.Err() != nil {
				return nil, 0, ctx.Err()
			}
			id, x, y := sharedIDs+h*records+i, random.Uint32N(width), random.Uint32N(height)
			if i < planted {
				id, x, y = random.IntN(sharedIDs), corner+x%side, corner+y%side
			}
			if min(x, y) >= corner && max(x, y) < corner+side {
				inRange[identityOf(distinct, id, x, y)] = true
			}
			if err := builder.Add(strconv.Itoa(id), x, y); err != nil {
				return nil, 0, err
			}
		}
		data[h] = builder.Build()
	}
	return data, int64(len(inRange)), nil
}
