package protocol

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A labelling says which tables stand for a range, and which of their entries a record
// selects. It encrypts nothing and multiplies no labels together: [encryptRange] and
// [labelRecords] do that for every labelling.
type labelling interface {
	// choices is what parties must choose alike beyond their Config. It goes into the
	// digest of the settings.
	choices() string
	// circuit bounds the arithmetic of a label.
	circuit() he.Circuit
	// spans checks the boxes of a query, and clips them to the grid. No error quotes them.
	spans(boxes []Box) ([][]Span, error)
	// passes returns the lengths of the tables. A holder goes through its records once for
	// each pass, with only the tables of that pass in memory.
	passes() []tableSet[int]
	// encode returns the tables of each pass in the clear. It runs at the user.
	encode(ctx context.Context, r *Range, e encoding) ([]tableSet[[]uint32], error)
	// clauses returns the look-ups for a batch of records. It runs at a holder. Of three, the
	// last two are multiplied first.
	clauses(b batch) []clause
	// sortKey returns what a holder should order its records by, or nil if the order is of no account.
	sortKey() *sortKey
}

// A labellingPredicate is a Predicate with its own way to label records, in place of a test
// of each axis by Evaluate. A pointer to one has the method too, as has a type that embeds one.
type labellingPredicate interface {
	Predicate
	// labellings takes a Config that has been normalized. It returns at least one way to label
	// records, the quickest first. The later ones are for a backend with no room for that.
	labellings(c Config, g grid, traits he.Traits) ([]labelling, error)
}

// HasOwnLabels reports whether a [Protocol] lets p label records in its own way, on all
// axes together, and so never calls its Encode or Evaluate. That is true of [Prefix], of a
// pointer to it, and of any type that embeds it. Config.Raster, Config.SharedAxes and
// Config.Sets need such a predicate.
func HasOwnLabels(p Predicate) bool {
	_, ok := p.(labellingPredicate)
	return ok
}

// encoding is what a labelling may need to fill in its tables. A RangeTest has none of it.
type encoding struct {
	modulus uint32
	// newRandom draws on Config.Rand, so a labelling calls it only if it needs to.
	newRandom func() (*rand.Rand, error)
}

// A tableSet has a T for each table of a pass. In a query the bundled tables come first,
// packed together by [he.EncryptBundle]. Each of the separate ones is encrypted by itself.
type tableSet[T any] struct{ bundled, separate []T }

// A batch is some records of a holder, with the tables of one pass.
type batch struct {
	eval    he.Evaluator
	modulus uint32
	tables  tableSet[he.Table]
	// seed chooses the query's hash functions.
	seed uint32
	data *Dataset
	// place is where in the sketch the records go. For each of its positions, records has the
	// index of a record of data and groups that of its identity, or else he.None.
	place           he.Batch
	records, groups []int32
}

// A clause is a condition on some axes that a record in range must meet. The function looks
// up its factors for each record of a batch.
type clause func(ctx context.Context) (factors, error)

// factors are what a clause has looked up. A record meets the clause if there is a box in which
// none of its factors is 0.
type factors struct {
	// byBox has the vectors of each box. Each half of a vector is one factor.
	byBox [][]he.Ciphertext
	// whole, if not nil, takes the place of byBox. It is the only factor, in both halves.
	whole he.Ciphertext
	// borrowed means that a Predicate may still hold the vectors, so they must not be released.
	borrowed bool
}

// sumOfProducts multiplies the factors of each box, and adds up the boxes. The result has
// equal halves.
func (f factors) sumOfProducts(ctx context.Context, eval he.Evaluator) (he.Ciphertext, error) {
	if f.whole != nil {
		return f.whole, nil
	}
	release := he.Release[he.Ciphertext]
	if f.borrowed {
		release = func(...he.Ciphertext) {}
	}
	swapped := make([]he.Ciphertext, len(f.byBox))
	straight, err := par.Map(ctx, len(f.byBox), func(box int) (he.Ciphertext, error) {
		v, err := productTree(ctx, eval, f.byBox[box], release)
		if err == nil {
			swapped[box], err = eval.Swap(v)
		}
		return v, err
	})
	if err != nil {
		return nil, err
	}
	defer release(slices.Concat(straight, swapped)...)
	return he.SumProducts(ctx, eval, straight, swapped)
}

// product multiplies vectors that nothing else will use.
func product(ctx context.Context, eval he.Evaluator, vectors []he.Ciphertext) (he.Ciphertext, error) {
	return productTree(ctx, eval, vectors, he.Release)
}

// productTree multiplies vectors as a balanced tree, for the least depth. It calls release on
// each operand once that has been multiplied.
func productTree(ctx context.Context, eval he.Evaluator, vectors []he.Ciphertext, release func(...he.Ciphertext)) (he.Ciphertext, error) {
	if len(vectors) == 1 {
		return vectors[0], nil
	}
	parts := [2][]he.Ciphertext{vectors[:len(vectors)/2], vectors[len(vectors)/2:]}
	halves, err := par.Map(ctx, 2, func(i int) (he.Ciphertext, error) { return productTree(ctx, eval, parts[i], release) })
	if err != nil {
		return nil, err
	}
	defer release(halves...)
	return eval.Mul(ctx, halves[0], halves[1])
}

// encryptedSize is the length in bytes of the tables of these passes.
func encryptedSize(scheme he.Scheme, passes ...tableSet[int]) (size int) {
	for _, lengths := range passes {
		if len(lengths.bundled) > 0 {
			size += he.BundleSize(scheme, lengths.bundled)
		}
		for _, n := range lengths.separate {
			size += scheme.Size(he.Input, n)
		}
	}
	return size
}

// encryptTables encrypts the tables of a pass. It uses scheme only if some are bundled.
func encryptTables(ctx context.Context, scheme he.Scheme, key he.SecretKey, tables tableSet[[]uint32]) (bundle []byte, err error) {
	if len(tables.bundled) > 0 {
		bundle, err = he.EncryptBundle(ctx, scheme, key, tables.bundled)
		if err != nil {
			return nil, err
		}
	}
	separate, err := par.Map(ctx, len(tables.separate), func(i int) ([]byte, error) { return key.Encrypt(tables.separate[i]) })
	return slices.Concat(slices.Insert(separate, 0, bundle)...), err
}

// loadTables parses what encryptTables returned, and prepares it for so many records.
func loadTables(ctx context.Context, scheme he.Scheme, eval he.Evaluator, data []byte, lengths tableSet[int], records int) (tables tableSet[he.Table], err error) {
	// start returns where a separate table starts in data.
	start := func(i int) int { return encryptedSize(scheme, tableSet[int]{lengths.bundled, lengths.separate[:i]}) }
	if len(lengths.bundled) > 0 {
		tables.bundled, err = he.LoadBundle(ctx, scheme, eval, data[:start(0)], lengths.bundled, 2*records)
		if err != nil {
			return tables, err
		}
	}
	tables.separate, err = par.Map(ctx, len(lengths.separate), func(i int) (he.Table, error) {
		v, err := eval.Load(he.Input, data[start(i):start(i+1)], lengths.separate[i])
		if err != nil {
			return nil, err
		}
		return eval.NewTable(ctx, v)
	})
	return tables, err
}
