package bench

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strconv"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/internal/usage"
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

// A Count is one whole query, key generation included.
type Count struct {
	Settings settings.Settings
	baselines.Report
	// Total leaves out the making of the records.
	Total usage.Cost
	// Plaintext is the true answer.
	Plaintext int64
	// PeakBytes is the most memory that the records and all parties held.
	PeakBytes int64
}

// Agrees reports whether the estimate is as near to the true answer as its
// settings lead one to expect. A 95% interval misses now and then, so it is
// widened by its own length, by a little for tags that collide and, under Bloom,
// by a few rows or columns of false positives.
func (c Count) Agrees() bool {
	e := c.Estimate
	slack := e.High - e.Low + 1 + c.Plaintext/1000
	if c.Settings.Predicate == settings.Bloom {
		slack += 2 + 6*c.Plaintext/side
	}
	return e.Low-slack <= c.Plaintext && c.Plaintext <= e.High+slack
}

func (o Options) count(ctx context.Context, s settings.Settings) (Count, error) {
	c, name := Count{Settings: s}, s.Backend+" with "+s.Predicate
	o.Progress(name)
	f := baselines.Input{Progress: func(p baselines.Progress) {
		if p.Stage == baselines.Answering {
			o.Progress(fmt.Sprintf("%s: %d%%", name, int(100*(float64(p.Holder)+p.Done))/o.Holders))
		}
	}}
	var err error
	c.PeakBytes = peakDuring(func() {
		if f.Holders, c.Plaintext, err = generate(ctx, o.Holders, o.Records); err != nil {
			return
		}
		defer c.Total.Start()()
		if f.Backend, f.Config, err = s.Config(Extent()); err != nil {
			return
		}
		span := protocol.Interval{Lo: corner, Hi: corner + side - 1}
		f.Boxes = []protocol.Box{{span, span}}
		c.Report, err = baselines.PPRC().Count(ctx, f)
	})
	return c, err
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
