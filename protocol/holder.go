package protocol

import (
	"context"
	"errors"
	"sync"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/internal/base/spare"
)

// Answer is the work of a holder, the paper's DH: it tests its records against
// the encrypted range, and returns their encrypted sketch for the aggregator.
//
// It works in batches on all cores. If progress is not nil, it is called after
// each batch, by one goroutine at a time.
func (p *Protocol) Answer(ctx context.Context, keys *Keys, request []byte, data *Dataset, progress func(done, total int)) ([]byte, error) {
	if err := p.checkKeys(keys); err != nil {
		return nil, err
	}
	if err := p.CheckData(data); err != nil {
		return nil, err
	}
	salt, q, err := p.parseRequest(keys, request)
	if err != nil {
		return nil, err
	}
	sketch, err := p.encode(ctx, keys.eval, q, p.hasher(salt), data, progress)
	if err != nil {
		return nil, err
	}
	return p.sealAnswer(ctx, keys.eval, q.requestID(salt), sketch)
}

func (p *Protocol) parseRequest(keys *Keys, request []byte) (Salt, query, error) {
	body, err := p.unframe(requestKind, request)
	if err != nil {
		return Salt{}, query{}, err
	}
	q, err := parseQuery(requestKind, body[len(Salt{}):], keys)
	return Salt(body), q, err
}

func (p *Protocol) hasher(salt Salt) Hasher {
	hasher := p.config.Sketch.Hasher(salt, p.scheme.Info().Modulus)
	if p.noise != nil {
		return newSecretHasher(hasher, salt)
	}
	return hasher
}

// encode is step 1 of Algorithm 3: each record's encrypted label, which is 0
// outside the range, is added to its bucket. Passes take turns, so that only one
// has its tables in memory.
func (p *Protocol) encode(ctx context.Context, eval he.Evaluator, q query, hasher Hasher, data *Dataset, progress func(done, total int)) (he.Ciphertext, error) {
	sketch := eval.NewAccumulator()
	batches, err := sketch.Plan(data.groups(hasher))
	if err != nil {
		return nil, err
	}
	advance := counter(len(batches)*p.test.passes(), progress)
	for pass := 0; pass < p.test.passes() && len(batches) > 0; pass++ {
		loaded, err := p.test.load(ctx, p.scheme, eval, q, pass, data.Len())
		if errors.Is(err, he.ErrMalformed) {
			return nil, badPayload(queryKind, err)
		} else if err != nil {
			return nil, err
		}
		err = par.For(ctx, len(batches), func(i int) error {
			records, groups := batches[i].Positions()
			labels, err := loaded.labels(ctx, data, records)
			if err != nil {
				return err
			}
			defer advance()
			defer he.Release(labels)
			room := spareWeights.Get(matrixSize(p.shape.Rows, len(groups)))
			if _, keepsNothing := labels.(he.Releaser); keepsNothing {
				defer spareWeights.Put(room)
			}
			return sketch.Add(ctx, batches[i], labels, p.weights(room, hasher, data, groups))
		})
		if err != nil {
			return nil, err
		}
		he.Release(loaded.tables...)
	}
	return sketch.Sum(ctx)
}

var spareWeights spare.Slices[uint32]

// weights returns the weights of a batch, by row and position, in room.
func (p *Protocol) weights(room []uint32, hasher Hasher, data *Dataset, groups []int32) [][]uint32 {
	ids := make([]Identity, len(groups))
	for i, g := range groups {
		if g != he.None {
			ids[i] = data.ids[g]
		}
	}
	clear(room)
	rows := matrixIn(room, p.shape.Rows, len(ids))
	hasher.Weights(ids, rows)
	return rows
}

func matrix(rows, columns int) [][]uint32 {
	return matrixIn(make([]uint32, matrixSize(rows, columns)), rows, columns)
}

// matrixSize leaves a cache line between rows, so that a column is not all in one set
// of the cache.
func matrixSize(rows, columns int) int { return rows * (columns + 16) }

func matrixIn(flat []uint32, rows, columns int) [][]uint32 {
	stride, m := matrixSize(1, columns), make([][]uint32, rows)
	for r := range m {
		m[r] = flat[r*stride:][:columns:columns]
	}
	return m
}

// counter returns a function that reports one more step to progress.
func counter(total int, progress func(done, total int)) func() {
	if progress == nil {
		return func() {}
	}
	var mu sync.Mutex
	done := 0
	return func() {
		mu.Lock()
		defer mu.Unlock()
		done++
		progress(done, total)
	}
}
