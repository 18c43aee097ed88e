package protocol

import (
	"context"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/par"
)

// encryptRange is Algorithm 1: the user encodes the range as tables, such as the paper's
// Bloom filters, and encrypts them.
func encryptRange(ctx context.Context, l labelling, r *Range, e encoding, scheme he.Scheme, key he.SecretKey) ([]byte, error) {
	passes, err := l.encode(ctx, r, e)
	if err != nil {
		return nil, err
	}
	encrypted, err := par.Map(ctx, len(passes), func(pass int) ([]byte, error) {
		return encryptTables(ctx, scheme, key, passes[pass])
	})
	return slices.Concat(encrypted...), err
}

// labelRecords is Algorithm 2: a holder looks a batch of records up in the encrypted tables, and
// multiplies what it finds. Both halves of the result have each record's label, the paper's L,
// which is 0 unless the record is in range.
func labelRecords(ctx context.Context, l labelling, b batch) (he.Ciphertext, error) {
	clauses := l.clauses(b)
	labels, err := par.Map(ctx, len(clauses), func(i int) (he.Ciphertext, error) {
		found, err := clauses[i](ctx)
		if err != nil {
			return nil, err
		}
		return found.sumOfProducts(ctx, b.eval)
	})
	if err != nil {
		return nil, err
	}
	return product(ctx, b.eval, labels)
}

// sketchRecords is step 1 of Algorithm 3: a holder adds each record's encrypted label to the
// bucket of its identity.
func sketchRecords(ctx context.Context, l labelling, s *localSketch) (he.Ciphertext, error) {
	err := s.eachBatch(ctx, func(b batch) error {
		labels, err := labelRecords(ctx, l, b)
		if err != nil {
			return err
		}
		return s.add(ctx, b, labels)
	})
	if err != nil {
		return nil, err
	}
	return s.matrix.Sum(ctx)
}

// sealResult is step 2 of Algorithm 3, once [Merger.Add] has added up the holders' sketches: the
// aggregator masks and shuffles the sum, if the Sketch asks for that, and seals it for the user.
// First it adds the plain sketch, unless that is nil.
func (p *Protocol) sealResult(ctx context.Context, eval he.Evaluator, sum he.Ciphertext, plain []uint32) (_ []byte, err error) {
	if plain != nil {
		sum, err = p.addPlain(ctx, eval, sum, plain)
	}
	if err == nil && p.shape.Shuffle {
		sum, err = p.maskAndShuffle(ctx, eval, sum)
	}
	if err == nil && p.shape.Shuffle { // Any other sum has the floods of the holders' seals in it.
		err = p.measure(sum)
	}
	if err != nil {
		return nil, err
	}
	return eval.Seal(ctx, he.Result, sum)
}

// estimate is step 3 of Algorithm 3, once [Query.decrypt] has given the user its view of the
// sketch: it reads the count, and allows for dummies and false positives.
func (q *Query) estimate(view []uint32) (Estimate, error) {
	p := q.user.p
	if p.table != nil {
		return Estimate{}, errIsTable
	}
	e, err := p.config.Sketch.Estimate(view, p.scheme.Info().Modulus)
	if err != nil {
		return Estimate{}, err
	}
	return p.withoutExtras(e, p.perAxis.falseShare(q.seed, q.spans)), nil
}
