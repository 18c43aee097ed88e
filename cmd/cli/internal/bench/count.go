package bench

import (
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

// A Count is one whole query, key generation included.
type Count struct {
	// Result has the true answer too. Its Total leaves out the making of the records.
	pprc.Result
	// Region is Box, Circle, CircleWeek or BoxByDay, and Records the number at each holder.
	Region  string
	Records int
	// Rows are those of a table. Result then has their sums.
	Rows []pprc.Part
	// PeakBytes is the most memory that the records and all parties held.
	PeakBytes int64
}

// Agrees reports whether the estimate is as near to the true answer as its
// settings lead one to expect. A 95% interval misses now and then, so it is
// widened by its own length, by a little for tags that collide and, under Bloom,
// by a few rows or columns of false positives.
func (c Count) Agrees() bool {
	truth := *c.Plaintext
	slack := c.High - c.Low + 1 + truth/1000
	if c.Settings.Predicate == settings.Bloom {
		slack += 2 + 6*truth/side
	}
	return c.Low-slack <= truth && truth <= c.High+slack && c.checkRows() == nil
}

// Check returns an error unless c agrees.
func (c Count) Check() error {
	if err := c.checkRows(); err != nil || c.Agrees() {
		return err
	}
	return fmt.Errorf("%s with %s counted %d, but the plaintext answer is %d",
		c.Settings.Backend, c.Settings.Predicate, c.Count, *c.Plaintext)
}

func (o Options) count(ctx context.Context, s settings.Settings, guarded bool) (Count, error) {
	c := Count{Result: pprc.Result{Settings: pprc.Settings(s), Holders: o.Holders, Extent: Extent(), Plaintext: new(int64)}}
	c.Region, c.Records = Box, o.Records
	f := protocol.Input{Boxes: []protocol.Box{square()}, Guarded: guarded}
	f.Progress = o.follow(s.Backend + " with " + s.Predicate)
	var err error
	c.PeakBytes = machine.PeakDuring(func() {
		f.Holders, *c.Plaintext, err = generate(ctx, o.Holders, o.Records)
		if err != nil {
			return
		}
		defer c.Total.Start()()
		f.Backend, f.Config, err = o.Plugins.Config(s, Extent())
		if err != nil {
			return
		}
		c.Costs, err = protocol.Run(ctx, f)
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

// generate returns the same records on every call, and how many ids are in range.
func generate(ctx context.Context, holders, records int) ([]*protocol.Dataset, int64, error) {
	builder, err := protocol.NewBuilder(protocol.ByID, 2)
	if err != nil {
		return nil, 0, err
	}
	random, inRange := rand.New(rand.NewPCG(1, 2)), map[int]bool{}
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
				inRange[id] = true
			}
			if err := builder.Add(strconv.Itoa(id), x, y); err != nil {
				return nil, 0, err
			}
		}
		data[h] = builder.Build()
	}
	return data, int64(len(inRange)), nil
}
