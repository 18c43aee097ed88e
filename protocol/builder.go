package protocol

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/par"
)

// A Builder collects records into a Dataset. It is not safe for concurrent use.
type Builder struct {
	distinct Distinct
	axes     int
	// records are those in parts, of which kept were left by the last compaction.
	records, kept int
	// sample has the hashes of one distinct record in sampleRate.
	sample  map[uint64]struct{}
	scratch []byte
	// parts splits the records by the first byte of their identity, so that
	// they are sorted on all cores and never copied all at once.
	parts [256]part
}

// idWords is the length of an Identity in a record of a Builder. A record is these words,
// the most significant first, and then its coordinates.
const idWords = 4

// A part is records in chunks, so that it grows without being copied. After a compaction
// all are in last.
type part struct {
	full [][]uint32
	last []uint32
}

func (p *part) add(record []uint32) {
	if len(p.last)+len(record) > cap(p.last) {
		p.full = append(p.full, p.last)
		p.last = make([]uint32, 0, len(record)*8<<min(len(p.full)/2, 9))
	}
	p.last = append(p.last, record...)
}

// NewBuilder returns a Builder for records of so many coordinates. There may be up to ten,
// of which [Dataset.View] can choose those that a Config tests.
func NewBuilder(distinct Distinct, axes int) (*Builder, error) {
	if err := errors.Join(distinct.check(), checkColumns(axes)); err != nil {
		return nil, err
	}
	return &Builder{distinct: distinct, axes: axes}, nil
}

func checkColumns(axes int) error {
	if axes < 1 || axes > defaults.MaxColumns {
		return fmt.Errorf("%d axes, where 1 to %d are possible", axes, defaults.MaxColumns)
	}
	return nil
}

// Add adds a record. Ids are compared byte by byte, and may be empty only
// under ByLocation.
func (b *Builder) Add(id string, cell ...uint32) error { return b.AddWith(id, cell) }

// AddWith is Add for a record whose last axes hold attributes, such as a time.
// A range tests them as it does the cell, but they are no part of the identity:
// under ByRecord and ByLocation, two visits to one cell count once. All holders
// must divide the axes in the same way.
func (b *Builder) AddWith(id string, cell []uint32, attributes ...uint32) error {
	switch axes := len(cell) + len(attributes); {
	case axes != b.axes:
		return fmt.Errorf("%d coordinates on a grid of %d axes", axes, b.axes)
	case id == "" && b.distinct != ByLocation:
		return errors.New("empty id")
	}
	if b.records == MaxRecords && b.kept < MaxRecords-MaxRecords/64 {
		b.compact()
	}
	if b.records == MaxRecords {
		return fmt.Errorf("more than %d records in one dataset", MaxRecords)
	}
	b.scratch = b.scratch[:0]
	if b.distinct != ByID {
		for _, c := range cell {
			b.scratch = binary.BigEndian.AppendUint32(b.scratch, c)
		}
	}
	if b.distinct != ByLocation {
		b.scratch = append(b.scratch, id...)
	}
	sum := sha256.Sum256(b.scratch)
	record := make([]uint32, idWords, idWords+defaults.MaxColumns)
	for i := range record {
		record[i] = binary.BigEndian.Uint32(sum[4*i:])
	}
	b.keep(append(append(record, cell...), attributes...))
	return nil
}

const (
	sampleRate = 1 << 10
	// spareRecords is how many duplicates are not worth a compaction.
	spareRecords = 1 << 16
)

// keep adds a record, and compacts once the sample shows that half are duplicates. So
// memory follows the distinct records, and input without duplicates is sorted only once.
func (b *Builder) keep(record []uint32) {
	part := &b.parts[record[0]>>24]
	if n := len(part.last); n > 0 && slices.Equal(part.last[n-len(record):], record) {
		return
	}
	part.add(record)
	b.records++
	hash := uint64(record[0]) << 32
	for _, word := range record[1:] {
		hash = (hash ^ uint64(word)) * 0x9e3779b97f4a7c15
		hash ^= hash >> 32
	}
	if hash%sampleRate == 0 {
		if b.sample == nil {
			b.sample = map[uint64]struct{}{}
		}
		b.sample[hash] = struct{}{}
	}
	if b.records/2 > max(b.kept, len(b.sample)*sampleRate)+spareRecords {
		b.compact()
	}
}

// compact sorts the parts, and drops duplicates.
func (b *Builder) compact() {
	width := idWords + b.axes
	par.Each(len(b.parts), func(i int) {
		// One busy id after another would else leave every part with room for the most.
		kept := b.parts[i].distinct(width)
		if cap(kept) > 4*len(kept) {
			kept = slices.Clone(kept)
		}
		b.parts[i] = part{last: kept}
	})
	b.records = 0
	for _, part := range b.parts {
		b.records += len(part.last) / width
	}
	b.kept = b.records
}

// Build returns the records added so far, and empties b.
func (b *Builder) Build() *Dataset {
	b.compact()
	width, ids := idWords+b.axes, 0
	for _, part := range b.parts {
		for i := 0; i < len(part.last); i += width {
			if i == 0 || [idWords]uint32(part.last[i:]) != [idWords]uint32(part.last[i-width:]) {
				ids++
			}
		}
	}
	d := newDataset(b.distinct, b.axes, ids, b.records)
	for p := range b.parts {
		for record := range slices.Chunk(b.parts[p].last, width) {
			var id Identity
			for i, word := range record[:idWords] {
				binary.BigEndian.PutUint32(id[4*i:], word)
			}
			d.add(id, record[idWords:])
		}
		b.parts[p] = part{}
	}
	b.records, b.kept, b.sample = 0, 0, nil
	return d
}

// distinct returns the records of a part in order, each once. Identities are uniform, so a
// counting sort on their next bits leaves little to compare.
func (p *part) distinct(width int) []uint32 {
	chunks, words := slices.Concat(p.full, [][]uint32{p.last}), 0
	for _, chunk := range chunks {
		words += len(chunk)
	}
	keyBits := min(bits.Len(uint(words/width)), 16)
	key := func(firstWord uint32) uint32 { return firstWord << 8 >> (32 - keyBits) }
	next, out := make([]int, 1<<keyBits+1), make([]uint32, words)
	for _, chunk := range chunks {
		for i := 0; i < len(chunk); i += width {
			next[key(chunk[i])+1] += width
		}
	}
	for k := range next[1:] {
		next[k+1] += next[k]
	}
	for _, chunk := range chunks {
		for i := 0; i < len(chunk); i += width {
			k := key(chunk[i])
			next[k] += copy(out[next[k]:], chunk[i:i+width])
		}
	}
	var order sorter
	var bucket []uint32
	kept, start := out[:0], 0
	for _, end := range next {
		bucket, start = append(bucket[:0], out[start:end]...), end
		kept = order.appendDistinct(kept, bucket, width)
	}
	return kept
}

// A sorter orders records that lie end to end in one slice. It keeps its memory between calls.
type sorter struct{ starts []int }

// appendDistinct appends the records, of width words each, to out: in order, and each once.
func (s *sorter) appendDistinct(out, records []uint32, width int) []uint32 {
	if len(records) <= width {
		return append(out, records...)
	}
	s.starts = s.starts[:0]
	for i := 0; i < len(records); i += width {
		s.starts = append(s.starts, i)
	}
	compare := func(a, b int) int { return slices.Compare(records[a:a+width], records[b:b+width]) }
	slices.SortFunc(s.starts, compare)
	for i, start := range s.starts {
		if i == 0 || compare(s.starts[i-1], start) != 0 {
			out = append(out, records[start:start+width]...)
		}
	}
	return out
}
