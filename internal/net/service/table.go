package service

import (
	"sync"

	"google.golang.org/grpc/codes"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/wire"
)

func tableToWire(t size.Table) *wire.Table {
	if t == (size.Table{}) {
		return nil
	}
	w := &wire.Table{Pairs: uint32(t.Pairs), Spend: uint32(t.Spend), RowsPerId: uint32(t.RowsPerID)}
	for _, k := range t.Used() {
		w.Keys = append(w.Keys, &wire.TableKey{
			Column: uint32(k.Column), Count: uint32(k.Count), Origin: k.Origin, Step: k.Step, Tile: uint32(k.Tile), Across: uint32(k.Across),
		})
	}
	return w
}

// sizeOf returns the size that a caller has sent. Whether the terms allow it is still to be checked.
func sizeOf(open *wire.Open) (size.Size, error) {
	w := open.GetTable()
	t := size.Table{Pairs: int(w.GetPairs()), Spend: int(w.GetSpend()), RowsPerID: int(w.GetRowsPerId())}
	if len(w.GetKeys()) > size.MaxKeys {
		return size.Size{}, fail(codes.InvalidArgument, "a table has at most %d kinds of row", size.MaxKeys)
	}
	for i, k := range w.GetKeys() {
		t.Keys[i] = size.Key{
			Column: int(k.GetColumn()), Count: int(k.GetCount()), Origin: k.GetOrigin(), Step: k.GetStep(),
			Tile: int(k.GetTile()), Across: int(k.GetAcross()),
		}
	}
	return size.Size{Boxes: int(open.GetBoxes()), Side: int(open.GetSide()), Pixel: int(open.GetPixel()), Zones: open.GetZones(), Table: t}, nil
}

// A table is large if its answer has over largeAnswer bytes. A user may have two under way, since a
// new round can reach a holder before the call of the last one has ended.
const (
	largeAnswer  = 8 << 20
	largePerUser = 2
	largeInAll   = 4
)

// largeTables bounds the memory of a server. The queue does not, as a call keeps its answer after its
// turn, until its caller has taken it. A table over the limit is refused and does not wait: two that
// waited at two holders could each wait for the other.
type largeTables struct {
	mu     sync.Mutex
	all    int
	byUser map[string]int
}

// enter takes a place for the job if it needs one. Call leave when its call has ended.
func (l *largeTables) enter(job *Job) (leave func(), _ error) {
	if job.Size.Table == (size.Table{}) || job.Protocol.Sizes().Answer <= largeAnswer {
		return func() {}, nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.byUser[job.User] == largePerUser:
		return nil, fail(codes.ResourceExhausted, "it is busy: %s has %d large tables under way", job.User, largePerUser)
	case l.all == largeInAll:
		return nil, fail(codes.ResourceExhausted, "it is busy: %d large tables are under way", largeInAll)
	case l.byUser == nil:
		l.byUser = map[string]int{}
	}
	l.all++
	l.byUser[job.User]++
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.all--
		l.byUser[job.User]--
	}, nil
}
