package mpc

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"
)

// maxBoxes bounds the work that a query may ask for.
const maxBoxes = 1 << 10

// Traffic is what the parties sent one another.
type Traffic struct {
	// Bytes is the length of all messages of all parties.
	Bytes int64
	// Rounds is the number of times that each sent one and waited for one.
	Rounds int
}

// A Cluster runs three parties, each on its own goroutine, joined only by a
// ring of channels that carry bytes. It is not safe for concurrent use, and is
// of no use after an error.
type Cluster struct {
	parties [parties]*party
	sorted  bool
}

// NewCluster returns parties that hold no rows yet.
func NewCluster(l Layout) *Cluster {
	var links [parties]chan []byte
	for i := range links {
		links[i] = make(chan []byte, 1)
	}
	c := new(Cluster)
	for i := range c.parties {
		c.parties[i] = &party{toPrevious: links[i], fromNext: links[(i+1)%parties], layout: l, budget: scratchWords}
	}
	return c
}

func (c *Cluster) run(ctx context.Context, step func(ctx context.Context, index int, p *party) error) (Traffic, error) {
	group, ctx := errgroup.WithContext(ctx)
	for i, p := range c.parties {
		p.traffic = Traffic{}
		group.Go(func() error { return step(ctx, i, p) })
	}
	err := group.Wait()
	c.sorted = err == nil
	var total Traffic
	for _, p := range c.parties {
		total = Traffic{total.Bytes + p.traffic.Bytes, max(total.Rounds, p.traffic.Rounds)}
	}
	return total, err
}

// Sort takes in what each holder made with [Layout.ShareRows], and does all the
// work that does not depend on a query.
func (c *Cluster) Sort(ctx context.Context, holders []Shares) (Traffic, error) {
	return c.run(ctx, func(ctx context.Context, index int, p *party) error {
		if err := p.agreeKeys(ctx); err != nil {
			return err
		}
		p.table = make([]plane, p.layout.planes())
		for k := range p.table {
			p.table[k] = make(plane, p.layout.padded/64)
		}
		filled := 0
		for _, holder := range holders {
			count, err := p.insert(index, holder[index], filled)
			err = errors.Join(err, ctx.Err())
			if err != nil {
				return err
			}
			filled += count
		}
		return p.sort(ctx)
	})
}

// insert puts a holder's rows into the table from row at, and returns their
// number. The spare lanes of its last word share zeros, and so change nothing.
func (p *party) insert(index int, message []byte, at int) (int, error) {
	count, rows, err := receive(index, message, p.layout.rows-at, func(count int) int { return (count + 63) / 64 * len(p.table) })
	if err != nil {
		return 0, err
	}
	words := len(rows) / len(p.table)
	for k, column := range p.table {
		column = column[at/64:]
		for w, x := range rows[k*words:][:words] {
			column[w] = column[w].xor(x.shl(at % 64))
			if w+1 < len(column) {
				column[w+1] = column[w+1].xor(x.shr(64 - at%64))
			}
		}
	}
	return count, nil
}

// Count answers what the user made with [Layout.ShareBoxes]. The replies share
// the number of keys with a row in any box. It may be called again and again.
func (c *Cluster) Count(ctx context.Context, query Shares) (Shares, Traffic, error) {
	var replies Shares
	if !c.sorted {
		return replies, Traffic{}, errors.New("the parties hold no sorted table")
	}
	traffic, err := c.run(ctx, func(ctx context.Context, index int, p *party) error {
		boxes, bounds, err := receive(index, query[index], maxBoxes, func(boxes int) int { return boxes * len(p.layout.widths) * spanWords })
		if err != nil {
			return err
		}
		if boxes == 0 {
			return errors.New("a query needs a box")
		}
		replies[index], err = p.count(ctx, bounds)
		return err
	})
	return replies, traffic, err
}
