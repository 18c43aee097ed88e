package mpc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"math/bits"
	"slices"
)

// MaxShareBytes is the most memory that the three parties' tables may take.
const MaxShareBytes = 3 << 30

// spanWords is the size of a shared Span: its bounds, and whether it wraps.
const spanWords = 3

var errShares = errors.New("shares of the wrong length")

// A Layout is the public shape of the table. Its planes are the key's bits and
// each coordinate's, highest first, and then a bit that is 0 in padding.
type Layout struct {
	widths                []int
	rows, padded, keyBits int
}

// NewLayout lays out rows, over all holders, on a grid with the given number of
// cells, from 1 to 2³², along each axis. It keeps enough bits of each key that
// the chance of any collision is below 2⁻⁴⁰.
func NewLayout(extent []uint64, rows int) (Layout, error) {
	if len(extent) == 0 || slices.Min(extent) < 1 || slices.Max(extent) > 1<<32 {
		return Layout{}, errors.New("a grid needs axes of 1 to 4294967296 cells")
	}
	l := Layout{rows: rows}
	for _, cells := range extent {
		l.widths = append(l.widths, max(1, bits.Len64(cells-1)))
	}
	for depth := 7; ; depth++ {
		l.padded, l.keyBits = 1<<depth, 2*depth+39
		if int64(l.padded/64)*int64(l.planes())*16*parties > MaxShareBytes {
			return Layout{}, fmt.Errorf("%d records are too many: the parties' shares may take %d GiB, which is %d records on this grid",
				rows, MaxShareBytes>>30, l.padded/2)
		}
		if l.padded >= rows {
			return l, nil
		}
	}
}

func (l Layout) cellBits() int {
	total := 0
	for _, width := range l.widths {
		total += width
	}
	return total
}

func (l Layout) planes() int { return l.keyBits + l.cellBits() + 1 }

// Shares has one message for, or from, each party.
type Shares [parties][]byte

// Size is the length of the three messages together.
func (s Shares) Size() int64 { return int64(len(s[0]) + len(s[1]) + len(s[2])) }

// ShareRows splits a holder's count rows. Keys must be uniform digests, and
// cells must lie on the grid.
func (l Layout) ShareRows(count int, rows iter.Seq2[[16]byte, []uint32]) Shares {
	words := (count + 63) / 64
	secret := make([]byte, 8*words*l.planes())
	block := make([]uint64, l.planes())
	row := 0
	for key, cell := range rows {
		rest := block
		put := func(value uint64, width int) {
			for k := width - 1; k >= 0; k-- {
				rest[k] |= value & 1 << (row & 63)
				value >>= 1
			}
			rest = rest[width:]
		}
		put(binary.LittleEndian.Uint64(key[:]), min(l.keyBits, 64))
		put(binary.LittleEndian.Uint64(key[8:]), max(l.keyBits-64, 0))
		for axis, width := range l.widths {
			put(uint64(cell[axis]), width)
		}
		put(1, 1)
		if row%64 == 63 || row == count-1 {
			for k, w := range block {
				binary.LittleEndian.PutUint64(secret[8*(k*words+row/64):], w)
			}
			clear(block)
		}
		row++
	}
	return split(count, secret)
}

// A Span is a set of cells on an axis: none if Empty, else Lo to Hi inclusive,
// both on the grid. If Lo is above Hi, it runs to the axis's end and on from 0.
type Span struct {
	Lo, Hi uint32
	Empty  bool
}

// ShareBoxes splits a query for the union of boxes, which have a Span for each
// axis. The messages' sizes depend only on the numbers of boxes and axes.
func (l Layout) ShareBoxes(boxes [][]Span) Shares {
	var secret []byte
	for _, box := range boxes {
		for _, s := range box {
			span := [spanWords]uint64{uint64(s.Lo), uint64(s.Hi), 0}
			if s.Empty {
				span = [spanWords]uint64{1, 0, 0} // x ≥ 1 and x > 0 cancel.
			} else if s.Lo > s.Hi {
				span[2] = 1
			}
			for _, w := range span {
				secret = binary.LittleEndian.AppendUint64(secret, w)
			}
		}
	}
	return split(len(boxes), secret)
}

// split shares secret, which it overwrites. Shares 0 and 1 travel as seeds. A
// message is the public count of items, and then the party's two shares.
func split(count int, secret []byte) Shares {
	shares := [parties][]byte{newSeed(), newSeed(), secret}
	newStream(shares[0]).XORKeyStream(secret, secret)
	newStream(shares[1]).XORKeyStream(secret, secret)
	header := binary.LittleEndian.AppendUint32(nil, uint32(count))
	var messages Shares
	for i := range messages {
		messages[i] = slices.Concat(header, shares[i], shares[(i+1)%parties])
	}
	return messages
}

// receive reads what split made for party index. The count may be at most
// limit, and size gives the number of words that it implies.
func receive(index int, message []byte, limit int, size func(count int) int) (int, plane, error) {
	if len(message) < 4 || int64(binary.LittleEndian.Uint32(message)) > int64(limit) {
		return 0, nil, errShares
	}
	count, rest := int(binary.LittleEndian.Uint32(message)), message[4:]
	words := size(count)
	lengths := [parties]int{seedSize, seedSize, 8 * words}
	if len(rest) != lengths[index]+lengths[(index+1)%parties] {
		return 0, nil, errShares
	}
	expand := func(share int, b []byte) []byte {
		if share == 2 {
			return b
		}
		out := make([]byte, 8*words)
		newStream(b).XORKeyStream(out, out)
		return out
	}
	a, b := expand(index, rest[:lengths[index]]), expand((index+1)%parties, rest[lengths[index]:])
	out := make(plane, words)
	for i := range out {
		out[i] = word{binary.LittleEndian.Uint64(a[8*i:]), binary.LittleEndian.Uint64(b[8*i:])}
	}
	return count, out, nil
}

// Open returns the total that the parties' replies share.
func Open(replies Shares) (int, error) {
	var total uint64
	for _, reply := range replies {
		if len(reply) != 8 {
			return 0, errShares
		}
		total ^= binary.LittleEndian.Uint64(reply)
	}
	return int(total), nil
}
