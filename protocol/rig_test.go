package protocol

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

func source(seed uint64) *rand.ChaCha8 {
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	return rand.NewChaCha8(key)
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }

// scaled returns n, or a smaller number under -short.
func scaled(n, short int) int {
	if testing.Short() {
		return short
	}
	return n
}

type row struct {
	id   string
	cell []uint32
}

// crowd returns n rows with consecutive ids in one cell.
func crowd(first, n int, cell ...uint32) []row {
	rows := make([]row, n)
	for i := range rows {
		rows[i] = row{strconv.Itoa(first + i), cell}
	}
	return rows
}

func (r row) in(box Box) bool {
	for axis, in := range box {
		c := r.cell[axis]
		if in.Lo <= in.Hi && (c < in.Lo || c > in.Hi) || c < in.Lo && c > in.Hi {
			return false
		}
	}
	return true
}

// inRange is the plaintext answer: one row for each distinct thing in range.
func inRange(distinct Distinct, holders [][]row, boxes ...Box) []row {
	var found []row
	seen := map[string]bool{}
	for _, r := range slices.Concat(holders...) {
		if !slices.ContainsFunc(boxes, r.in) {
			continue
		}
		key := [...]string{ByID: r.id, ByRecord: fmt.Sprint(r), ByLocation: fmt.Sprint(r.cell)}[distinct]
		if !seen[key] {
			seen[key], found = true, append(found, r)
		}
	}
	return found
}

// A rig is the three roles with their keys delivered.
type rig struct {
	*Protocol
	user *User
	keys *Keys
}

func newRig(t testing.TB, backend he.Backend, c Config) *rig {
	t.Helper()
	if c.Rand == nil && backend.Traits().Warning != "" {
		c.Rand = source(1)
	}
	p, err := New(backend, c)
	require.NoError(t, err)
	return join(t, p)
}

// join adds a new user to p.
func join(t testing.TB, p *Protocol) *rig {
	t.Helper()
	user, err := p.NewUser(t.Context())
	require.NoError(t, err)
	keys, err := p.ParseKeys(user.Keys())
	require.NoError(t, err)
	return &rig{p, user, keys}
}

func (r *rig) dataset(t testing.TB, rows []row) *Dataset {
	t.Helper()
	b, err := NewBuilder(r.config.Distinct, len(r.config.Extent))
	require.NoError(t, err)
	for _, row := range rows {
		if err := b.Add(row.id, row.cell...); err != nil {
			t.Fatal(err)
		}
	}
	return b.Build()
}

// An exchange is one query with all its messages. answer is the last holder's.
type exchange struct {
	*Query
	aggregation    *Aggregation
	answer, result []byte
}

func (r *rig) run(t testing.TB, holders [][]row, boxes ...Box) exchange {
	t.Helper()
	data := make([]*Dataset, len(holders))
	for i, rows := range holders {
		data[i] = r.dataset(t, rows)
	}
	return r.runOn(t, data, boxes...)
}

// runOn also checks the length of every message against Sizes.
func (r *rig) runOn(t testing.TB, holders []*Dataset, boxes ...Box) (x exchange) {
	t.Helper()
	var err error
	x.Query, err = r.user.Ask(t.Context(), boxes...)
	require.NoError(t, err)
	x.aggregation, err = r.NewAggregation(r.keys, x.Message())
	require.NoError(t, err)
	for _, data := range holders {
		x.answer, err = r.Answer(t.Context(), r.keys, x.aggregation.Request(), data, nil)
		require.NoError(t, err)
		require.NoError(t, x.aggregation.Add(x.answer))
	}
	x.result, err = x.aggregation.Result(t.Context())
	require.NoError(t, err)
	require.Equal(t, r.Sizes(), Sizes{len(r.user.Keys()), len(x.Message()), len(x.aggregation.Request()), len(x.answer), len(x.result)})
	return x
}

func (x exchange) estimate(t testing.TB) Estimate {
	t.Helper()
	e, err := x.Open(x.result)
	require.NoError(t, err)
	return e
}

func (x exchange) decrypted(t testing.TB) []uint32 {
	t.Helper()
	view, err := x.view(x.result)
	require.NoError(t, err)
	return view
}

func (x exchange) salt() Salt { return Salt(x.aggregation.Request()[headerSize:]) }

// plainSketch adds each identity to a matrix once, with no backend.
func plainSketch(t testing.TB, sketch Sketch, salt Salt, modulus uint32, ids []Identity) []uint32 {
	t.Helper()
	shape, err := sketch.Shape()
	require.NoError(t, err)
	hasher, buckets, rows := sketch.Hasher(salt, modulus), make([]int32, len(ids)), matrix(shape.Rows, len(ids))
	hasher.Buckets(ids, buckets)
	hasher.Weights(ids, rows)
	view := make([]uint32, shape.Rows*shape.Buckets)
	for j, weights := range rows {
		sums := view[j*shape.Buckets:]
		for i, w := range weights {
			sums[buckets[i]] = (sums[buckets[i]] + w) % modulus
		}
	}
	return view
}

// repaired returns m with a checksum that fits it.
func repaired(m []byte) []byte {
	if len(m) < trailerSize {
		return m
	}
	body := slices.Clone(m[:len(m)-trailerSize])
	return binary.BigEndian.AppendUint32(body, crc32.Checksum(body, castagnoli))
}

func flipped(m []byte, at int) []byte {
	m = slices.Clone(m)
	m[at] ^= 0x10
	return m
}

func square(lo, hi uint32) Box { return Box{{Lo: lo, Hi: hi}, {Lo: lo, Hi: hi}} }
