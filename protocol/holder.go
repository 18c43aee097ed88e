package protocol

import (
	"context"
	"errors"
	"slices"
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
	sketch, err := p.sketch(ctx, keys.eval, q, p.hasher(salt), data, progress)
	if err != nil {
		return nil, err
	}
	if err := p.measure(sketch); err != nil {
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
	if p.table != nil {
		return p.table.hasher(salt, p.scheme.Info().Modulus)
	}
	hasher := p.config.Sketch.Hasher(salt, p.scheme.Info().Modulus)
	if p.noise != nil {
		return newSecretHasher(hasher, salt)
	}
	return hasher
}

// sketch returns the encrypted sketch of a holder's records that are in the range of q.
func (p *Protocol) sketch(ctx context.Context, eval he.Evaluator, q query, hasher Hasher, data *Dataset, progress func(done, total int)) (he.Ciphertext, error) {
	data = p.tested(data)
	matrix := eval.NewAccumulator()
	groups := data.groups(hasher)
	order := p.order(data, groups)
	places, err := matrix.Plan(order.arrange(groups))
	if err != nil {
		return nil, err
	}
	return sketchRecords(ctx, p.labelling, &localSketch{p, eval, q, hasher, p.newScaler(), data, order, matrix, places, progress})
}

// tested returns the records that a query labels: for a table those of its pairs, and under a raster
// one for all the cells of an identity in a pixel. Such cells would have equal labels, and could fill
// equal ciphertexts, whose noise adds up in full where a backend's bound may take it to be unrelated.
func (p *Protocol) tested(data *Dataset) *Dataset {
	if p.table != nil {
		data = data.pairs()
	}
	r := p.config.Raster
	if r == nil || r.Pixel == 1 || data.largest < 2 {
		return data
	}
	return data.view(data.distinct, len(data.extent), func(view, cell []uint32) bool {
		copy(view, cell)
		for axis := range r.Axes {
			view[axis] -= view[axis] % r.Pixel
		}
		return true
	})
}

// A localSketch is a holder's sketch while records are added to it. It schedules the batches,
// reuses memory and reports progress, so that [sketchRecords] need not.
type localSketch struct {
	p      *Protocol
	eval   he.Evaluator
	query  query
	hasher Hasher
	// scaler is nil if the weights stay as they are.
	scaler *scaler
	data   *Dataset
	order  ordering
	matrix he.Accumulator
	// places says where in the matrix the records of each batch go.
	places   []he.Batch
	progress func(done, total int)
}

// eachBatch calls f for every batch in every pass. Batches run on all cores. Passes take turns,
// so that only one has its tables in memory.
func (s *localSketch) eachBatch(ctx context.Context, f func(b batch) error) error {
	if len(s.places) == 0 {
		return nil
	}
	scheme, passes, encrypted := s.p.scheme, s.p.labelling.passes(), s.query.tables
	modulus, advance := scheme.Info().Modulus, counter(len(s.places)*len(passes), s.progress)
	for _, lengths := range passes {
		tables, err := loadTables(ctx, scheme, s.eval, encrypted, lengths, s.data.Len())
		if errors.Is(err, he.ErrMalformed) {
			return badPayload(queryKind, err)
		} else if err != nil {
			return err
		}
		err = par.For(ctx, len(s.places), func(i int) error {
			records, groups := s.order.restore(s.places[i].Positions())
			if err := f(batch{s.eval, modulus, tables, s.query.seed, s.data, s.places[i], records, groups}); err != nil {
				return err
			}
			advance()
			return nil
		})
		if err != nil {
			return err
		}
		he.Release(slices.Concat(tables.bundled, tables.separate)...)
		encrypted = encrypted[encryptedSize(scheme, lengths):]
	}
	return nil
}

var spareWeights spare.Slices[uint32]

// add adds the labels of a batch, times the weights of their identities. It releases labels.
func (s *localSketch) add(ctx context.Context, b batch, labels he.Ciphertext) error {
	defer he.Release(labels)
	buffer := spareWeights.Get(matrixSize(s.p.shape.Rows, len(b.groups)))
	if _, keepsNothing := labels.(he.Releaser); keepsNothing {
		defer spareWeights.Put(buffer)
	}
	return s.matrix.Add(ctx, b.place, labels, s.weights(buffer, b))
}

// weights returns the weights of a batch, by row and position, in buffer.
func (s *localSketch) weights(buffer []uint32, b batch) [][]uint32 {
	ids := make([]Identity, len(b.groups))
	for i, g := range b.groups {
		if g != he.None {
			ids[i] = s.data.ids[g]
		}
	}
	clear(buffer)
	rows := matrixIn(buffer, s.p.shape.Rows, len(ids))
	if s.scaler == nil {
		s.hasher.Weights(ids, rows)
	} else {
		s.scaler.weights(s.hasher, ids, s.scaler.factors(b), rows)
	}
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
