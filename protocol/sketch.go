package protocol

import "fmt"

// A Sketch counts distinct identities. It is a matrix modulo the backend's
// prime, and it is linear: an identity has one bucket and a weight for each
// row, and adds those weights to its bucket once for every record of it in
// range, at every holder. Under [Prefix] it adds them times some non-zero label.
//
// The user sees the whole merged matrix. The Sketch must see to it that this
// view depends only on the number of distinct identities.
type Sketch interface {
	// String names the sketch with all its settings. Parties compare it.
	fmt.Stringer
	// Shape checks the settings and returns the size of the matrix.
	Shape() (Shape, error)
	// Hasher returns the buckets and weights of one query.
	Hasher(salt Salt, modulus uint32) Hasher
	// Estimate reads the decrypted matrix, row after row. It returns
	// ErrSketchFull if the count is too large to tell.
	Estimate(view []uint32, modulus uint32) (Estimate, error)
}

// A Shape is the public size of a Sketch.
type Shape struct {
	// Rows and Buckets follow the rules of he.Circuit.
	Rows, Buckets int
	// Shuffle makes the aggregator permute the merged values, and multiply
	// each by a random non-zero one.
	Shuffle bool
}

// A Salt is a secret of one query. The holders know it, and in the paper's rounds
// the aggregator does too. The user does not.
type Salt [32]byte

// A Hasher places identities in a Sketch. It is safe for concurrent use.
type Hasher interface {
	// Buckets sets buckets[i] to the bucket of ids[i].
	Buckets(ids []Identity, buckets []int32)
	// Weights sets rows[r][i], which starts as 0, to the weight of ids[i] in
	// row r.
	Weights(ids []Identity, rows [][]uint32)
}

// An Estimate is a count with a 95% interval.
type Estimate struct {
	Count, Low, High int64
	// Exact means that the count was read from the sketch and not estimated.
	// It can then be wrong only by a collision of tags or of labels; see PowerSum.
	Exact bool
}

func zeros(values []uint32) int {
	n := 0
	for _, v := range values {
		n += int(indicator(v == 0))
	}
	return n
}

// A ConfigurableSketch is a [Sketch] whose settings people can choose in the form in which
// String prints them, name(setting=value,...), as for an [he.Configurable].
type ConfigurableSketch interface {
	Sketch
	// With returns a ConfigurableSketch that differs in one setting, or an error that says
	// which values the setting takes.
	With(name, value string) (Sketch, error)
}
