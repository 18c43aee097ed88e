// Package mpc counts distinct rows in secret boxes by semi-honest three-party
// computation on replicated XOR shares.
//
// Holders and the user split their inputs with a [Layout]. A [Cluster] of three
// parties sorts the rows once and then answers queries, which the user reads
// with [Open]. One party alone learns the Layout, each holder's number of rows
// and the number of boxes. Any two together learn everything.
//
// Data is bit-sliced: a plane holds one bit of every row, 64 rows to a word.
package mpc

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"slices"
)

const (
	parties  = 3
	seedSize = 16
	ones     = ^uint64(0)
	// scratchWords bounds a party's working planes to 32 MiB. A step that needs
	// more runs in several batches, each with rounds of its own.
	scratchWords = 1 << 21
)

// A word is party i's part of 64 secret bits: shares i and i+1 of the three.
type word struct{ a, b uint64 }

func (x word) xor(y word) word { return word{x.a ^ y.a, x.b ^ y.b} }

// flip adds a public value. Added to all three shares, it is added once.
func (x word) flip(c uint64) word { return word{x.a ^ c, x.b ^ c} }
func (x word) keep(c uint64) word { return word{x.a & c, x.b & c} }
func (x word) shl(n int) word     { return word{x.a << uint(n), x.b << uint(n)} }
func (x word) shr(n int) word     { return word{x.a >> uint(n), x.b >> uint(n)} }

// A plane is one secret bit for each row. Row r is bit r%64 of word r/64.
type plane []word

func (z plane) xor(x plane) {
	for i, w := range x[:len(z)] {
		z[i] = z[i].xor(w)
	}
}

func (z plane) not() {
	for i := range z {
		z[i] = z[i].flip(ones)
	}
}

// back returns word w of z with every row moved d places on. Zeros move in.
// d is below 64 or a multiple of it.
func (z plane) back(w, d int) word {
	var out word
	w -= d / 64
	if w >= 0 {
		out = z[w].shl(d % 64)
	}
	if w > 0 {
		out = out.xor(z[w-1].shr(64 - d%64))
	}
	return out
}

// A gate sets z to x AND y.
type gate struct{ z, x, y plane }

// A party knows the others only through its two channels.
type party struct {
	toPrevious chan<- []byte
	fromNext   <-chan []byte
	// masks are keyed in common with the previous and the next party. Over all
	// parties they cancel.
	masks [2]cipher.Stream
	// buffer is the last message received, reused for the next one sent.
	buffer []byte
	// scratch backs planes, up to budget words.
	scratch []word
	budget  int
	traffic Traffic

	layout Layout
	// table has the planes of the Layout. Sorting ends by dropping the key's.
	table []plane
	// same marks the sorted rows whose key is that of the row before.
	same plane
}

func newSeed() []byte {
	seed := make([]byte, seedSize)
	_, _ = rand.Read(seed) // It never fails.
	return seed
}

func newStream(seed []byte) cipher.Stream {
	block, _ := aes.NewCipher(seed[:seedSize]) // It fails only on other lengths.
	return cipher.NewCTR(block, make([]byte, aes.BlockSize))
}

// exchange is one round. It gives up message, and returns the next party's.
func (p *party) exchange(ctx context.Context, message []byte) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	p.traffic.Bytes += int64(len(message))
	p.traffic.Rounds++
	select {
	case p.toPrevious <- message:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	select {
	case reply := <-p.fromNext:
		return reply, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// agreeKeys gives each pair of parties a key that the third does not know.
func (p *party) agreeKeys(ctx context.Context) error {
	own := newSeed()
	p.masks[0] = newStream(own)
	next, err := p.exchange(ctx, own)
	if err != nil {
		return err
	}
	p.masks[1] = newStream(next)
	return nil
}

// mask adds a fresh sharing of zero to message.
func (p *party) mask(message []byte) {
	for _, stream := range p.masks {
		stream.XORKeyStream(message, message)
	}
}

// and evaluates gates in one round. It reads every input before it writes any
// output, so they may overlap.
func (p *party) and(ctx context.Context, gates ...gate) error {
	size := 0
	for _, g := range gates {
		size += 8 * len(g.z)
	}
	message := slices.Grow(p.buffer[:0], size)[:size]
	rest := message
	for _, g := range gates {
		ys := g.y[:len(g.z)]
		for i, x := range g.x[:len(ys)] {
			y := ys[i]
			binary.LittleEndian.PutUint64(rest[8*i:8*i+8], x.a&(y.a^y.b)^x.b&y.a)
		}
		rest = rest[8*len(g.z):]
	}
	p.mask(message)
	rest = message
	for _, g := range gates {
		for i := range g.z {
			g.z[i].a = binary.LittleEndian.Uint64(rest[8*i : 8*i+8])
		}
		rest = rest[8*len(g.z):]
	}
	var err error
	p.buffer, err = p.exchange(ctx, message)
	if err != nil {
		return err
	}
	rest = p.buffer
	for _, g := range gates {
		for i := range g.z {
			g.z[i].b = binary.LittleEndian.Uint64(rest[8*i : 8*i+8])
		}
		rest = rest[8*len(g.z):]
	}
	return nil
}

// inBatches covers words in as few batches as the budget allows. It gives step
// the batch's first word and count planes of its length, with stale contents.
func (p *party) inBatches(words, count int, step func(first int, planes []plane) error) error {
	batch := min(words, max(1, p.budget/count))
	p.scratch = slices.Grow(p.scratch[:0], count*batch)[:count*batch]
	planes := make([]plane, count)
	for first := 0; first < words; first += batch {
		for i := range planes {
			planes[i] = p.scratch[i*batch:][:min(batch, words-first)]
		}
		if err := step(first, planes); err != nil {
			return err
		}
	}
	return nil
}
