package he

import "fmt"

// A Circuit bounds a computation of this shape, in which any step may be left
// out:
//
//	Load inputs → LookUp → Add, Sub, Mul, Swap → Accumulator → Seal a Share
//	Load shares → Add → LookUp, if Shuffle → Seal a Result
//
// Unless stated otherwise, a zero field stands for its least value.
type Circuit struct {
	// Table is the length of the longest table of the first look-up. Reading
	// across its halves counts as two Terms.
	Table int
	// Depth is the most ciphertext products on a path from an input to the
	// accumulator.
	Depth int
	// Degree is the most input values that are multiplied into one term. Zero
	// stands for 2^Depth.
	Degree int
	// Terms bounds what Add and Sub do on such a path: the product, over its
	// depths, of how many vectors of that depth are summed. Constants are free.
	Terms int
	// Rows and Buckets are the accumulator's shape. Either Rows is 1 and
	// Buckets is even, or Rows is even and Buckets is a power of two. With
	// several rows, BFV's noise bound assumes that batches have unrelated
	// weights or labels.
	Rows, Buckets int
	// Passes is how often each batch may be added to one accumulator.
	Passes int
	// Shares is the most shares that are added into one result.
	Shares int
	// Shuffle allows one weighted look-up in the sum of the shares.
	Shuffle bool

	// Bundle is the most values, of all tables together, in a call of [EncryptBundle].
	Bundle int
	// Blend is the most reads in a [Blend], which then counts as one of Terms.
	Blend int
	// Wide is the length of one more table: a power of two, or a multiple of 16,384. Both
	// halves of a look-up in it read the same places, with no weights, and the result goes into
	// the last product, or at Depth 0 into the accumulator. Any other input of that length that
	// is to be a table must come in a bundle.
	Wide int
	// WideDepth lets the results of look-ups in the wide table go into earlier products too, as
	// either operand. It is the most products on a path from one of them to the accumulator.
	WideDepth int
}

// MaxLen is the length of the longest vector.
const MaxLen = 1 << 23

const maxDepth, maxBlend, wideGrain = 24, 64, 1 << 14

// Normalize returns c with its zero fields filled in, or ErrCircuit if no
// backend could run it. A Backend calls it first. It moves Bundle, Blend and Wide
// into the other fields, so a backend with no special way for them need not know them.
func (c Circuit) Normalize() (Circuit, error) {
	if min(c.Table, c.Depth, c.Degree, c.Terms, c.Rows, c.Buckets, c.Passes, c.Shares, c.Bundle, c.Blend, c.Wide, c.WideDepth) < 0 {
		return c, fmt.Errorf("%w: negative size", ErrCircuit)
	}
	if c.Depth > maxDepth {
		return c, fmt.Errorf("%w: depth %d is above %d", ErrCircuit, c.Depth, maxDepth)
	}
	if c.WideDepth > c.Depth {
		return c, fmt.Errorf("%w: %d products follow the wide table, in a depth of %d", ErrCircuit, c.WideDepth, c.Depth)
	}
	if c.Degree == 0 {
		c.Degree = 1 << c.Depth
	}
	c.Table, c.Buckets = max(c.Table, 2), max(c.Buckets, 1)
	if c.Rows <= 1 {
		c.Buckets = max(c.Buckets, 2)
	}
	c.Terms, c.Rows, c.Passes, c.Shares = max(c.Terms, 1), max(c.Rows, 1), max(c.Passes, 1), max(c.Shares, 1)
	if c.Wide&(c.Wide-1) != 0 && c.Wide%wideGrain != 0 || c.Wide == 1 || c.Blend > maxBlend {
		return c, fmt.Errorf("%w: a wide table of %d values, or a blend of %d reads", ErrCircuit, c.Wide, c.Blend)
	}
	// A wide look-up crosses the halves.
	c.Table, c.Terms = max(c.Table, c.Wide), c.Terms*max(c.Blend, min(c.Wide, 2), 1)
	c.Bundle, c.Blend, c.Wide, c.WideDepth = 0, 0, 0, 0
	switch {
	case c.Table > MaxLen || c.Buckets > MaxLen/c.Rows:
		return c, fmt.Errorf("%w: a vector holds at most %d values", ErrCircuit, MaxLen)
	case c.Rows == 1 && c.Buckets%2 != 0:
		return c, fmt.Errorf("%w: %d buckets is not an even number", ErrCircuit, c.Buckets)
	case c.Rows > 1 && (c.Rows%2 != 0 || c.Buckets&(c.Buckets-1) != 0):
		return c, fmt.Errorf("%w: an accumulator cannot have %d rows of %d buckets", ErrCircuit, c.Rows, c.Buckets)
	}
	return c, nil
}
