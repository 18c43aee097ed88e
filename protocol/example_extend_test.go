package protocol_test

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/protocol"
)

// bitmap is a Predicate with one table entry for each cell of an axis.
type bitmap struct{}

func (bitmap) String() string { return "bitmap" }

func (bitmap) Layout(extent uint64, _ he.Traits) (protocol.Layout, error) {
	if extent > 4096 {
		return protocol.Layout{}, errors.New("a bitmap covers at most 4,096 cells")
	}
	return protocol.Layout{Tables: 1, Size: int(extent)}, nil
}

func (bitmap) Encode(axis protocol.Axis, span protocol.Span) [][]uint32 {
	table := make([]uint32, axis.Size)
	for x := uint64(span.Lo); !span.Empty; x = (x + 1) % axis.Extent {
		table[x] = 1
		if x == uint64(span.Hi) {
			break
		}
	}
	return [][]uint32{table}
}

func (bitmap) Evaluate(ctx context.Context, eval he.Evaluator, tables []he.Table, points protocol.Points) (he.Ciphertext, error) {
	index := points.Index(func(_ *protocol.Axis, x uint32) int { return int(x) })
	found, err := eval.LookUp(ctx, he.Read{Table: tables[0], Index: index})
	if err != nil {
		return nil, err
	}
	return found[0], nil
}

func (bitmap) FalsePositives(protocol.Axis, protocol.Span) float64 { return 0 }

func ExamplePredicate() {
	p := must(protocol.New(clear.Backend{}, protocol.Config{Extent: []uint64{64, 64}, Predicate: bitmap{}}))
	user := must(p.NewUser(ctx))
	query := must(user.Ask(ctx, centre))
	fmt.Println(must(query.Open(serve(p, user.Keys(), query.Message()))).Count)
	// Output: 4
}

// salted is a Sketch: linear counting in which the salt chooses buckets and
// weights, so that the aggregator has nothing to mask or shuffle.
type salted struct{}

const saltedCounters = 1 << 16

func (salted) String() string { return "salted" }

func (salted) Shape() (protocol.Shape, error) {
	return protocol.Shape{Rows: 1, Buckets: saltedCounters}, nil
}

func (salted) Hasher(salt protocol.Salt, modulus uint32) protocol.Hasher {
	return saltedHasher{salt, modulus}
}

func (salted) Estimate(view []uint32, modulus uint32) (protocol.Estimate, error) {
	return protocol.Linear{Counters: saltedCounters}.Estimate(view, modulus)
}

type saltedHasher struct {
	salt    protocol.Salt
	modulus uint32
}

func (h saltedHasher) hash(id protocol.Identity) (bucket int32, weight uint32) {
	mac := hmac.New(sha256.New, h.salt[:])
	mac.Write(id[:])
	sum := mac.Sum(nil)
	return int32(binary.BigEndian.Uint16(sum)), 1 + uint32(binary.BigEndian.Uint64(sum[8:])%uint64(h.modulus-1))
}

func (h saltedHasher) Buckets(ids []protocol.Identity, buckets []int32) {
	for i, id := range ids {
		buckets[i], _ = h.hash(id)
	}
}

func (h saltedHasher) Weights(ids []protocol.Identity, rows [][]uint32) {
	for i, id := range ids {
		_, rows[0][i] = h.hash(id)
	}
}

func ExampleSketch() {
	p := must(protocol.New(clear.Backend{}, protocol.Config{
		Extent: []uint64{64, 64},
		Sketch: salted{},
		Rand:   rand.NewChaCha8([32]byte{}), // for a repeatable run
	}))
	user := must(p.NewUser(ctx))
	query := must(user.Ask(ctx, centre))
	fmt.Println(must(query.Open(serve(p, user.Keys(), query.Message()))).Count)
	// Output: 4
}
