package he

import "context"

// A Group is a run of records that have the same bucket and the same weights.
// Records are numbered from 0, through the groups in order.
type Group struct {
	// Bucket is below the Circuit's Buckets.
	Bucket int32
	// Records is how many records the group has, at least 1.
	Records int32
}

// A Batch is a set of records that share a ciphertext.
type Batch interface {
	// Positions returns, for each position of the batch, the number of the
	// record that is there and of its group, or None for both. The slices have
	// one length, above zero. Do not modify them.
	Positions() (record, group []int32)
}

// An Accumulator is an encrypted matrix to which weighted records are added.
type Accumulator interface {
	// Plan puts every record of groups in exactly one position of one batch.
	// The caller must not change groups while it uses the batches.
	Plan(groups []Group) ([]Batch, error)
	// Add does matrix[row][bucket] += weights[row][i] · v[i] for every used
	// position i of b, which must come from Plan. v is twice as long as b, has
	// equal halves, and is 0 at unused positions. Positions of one group have
	// equal weights.
	Add(ctx context.Context, b Batch, v Ciphertext, weights [][]uint32) error
	// Sum returns the matrix, row after row. Call it once, after every Add has
	// returned.
	Sum(ctx context.Context) (Ciphertext, error)
}
