package service

import (
	"math"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/wire"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/protocol"
)

// newTableCheater has the holders a and b, whose two columns are lists of the same length. Its user asks for a table.
func newTableCheater(t *testing.T, table size.Table) *cheater {
	var values []string
	for i := range 14 {
		values = append(values, strconv.Itoa(i)) // With other and blank, a list has 16 cells.
	}
	file := testFile()
	file.Version, file.Policy.MaxPairs, file.Policy.Budget, file.Settings.Epsilon = 3, defaults.MaxPairs, new(1000.0), new(10.0)
	file.Grid = grid.Space{Axes: []grid.Axis{{Column: "x", Kind: grid.List, Values: values}, {Column: "y", Kind: grid.List, Values: values}}}
	c := &cheater{network: newNetwork(t, file, "a", "b")}
	party := c.user.party
	for _, name := range c.holders {
		c.nodes[name].Set(question.Data{Grid: party.File.Grid, Records: dataset(t, c.nodes[name].records)}, false)
	}
	c.user = must(NewClient(t.Context(), party, size.Size{Boxes: 1, Table: table}, ""))
	c.p, c.keys = c.user.protocol, c.user.user
	return c
}

var byX = size.Table{Keys: [size.MaxKeys]size.Key{{Column: 0, Count: 16}}, Pairs: 100, Spend: 30}

func (n *network) spent(name string) int64 {
	return must(n.nodes[name].server.balance("u1")).GetAnswers()
}

func TestAnAggregatorCannotChangeATable(t *testing.T) {
	t.Parallel()
	c := newTableCheater(t, byX)
	for name, change := range map[string]func(*wire.Open){
		"kind of row":  func(o *wire.Open) { o.Table.Keys[0].Column = 1 },
		"second kind":  func(o *wire.Open) { o.Table.Keys = append(o.Table.Keys, &wire.TableKey{Column: 1, Count: 16}) },
		"lower price":  func(o *wire.Open) { o.Table.Spend = 1 },
		"higher price": func(o *wire.Open) { o.Table.Spend = 31 },
		"rows per id":  func(o *wire.Open) { o.Table.RowsPerId = 1 },
		"sketch":       func(o *wire.Open) { o.Table.Pairs++ },
		"no table":     func(o *wire.Open) { o.Table = nil },
	} {
		o := c.order("u1", everywhere, false)
		change(o.open)
		require.ErrorContains(t, c.get(o, holderA, holderB).err, "cannot take the query as that of u1", name)
	}
	require.Zero(t, c.spent("a"))
	require.NoError(t, c.get(c.order("u1", everywhere, false), holderA, holderB).err)
	require.EqualValues(t, byX.Spend, c.spent("a"), "the holder charges the whole price, whatever the aggregator does")
}

func TestHoldersRefuseTablesOutsideTheTerms(t *testing.T) {
	t.Parallel()
	c := newTableCheater(t, byX)
	for want, change := range map[string]func(*wire.Table){
		"at most 3 kinds":   func(w *wire.Table) { w.Keys = append(w.Keys, w.Keys[0], w.Keys[0], w.Keys[0]) },
		"lacks a kind":      func(w *wire.Table) { w.Keys = nil },
		"no such column":    func(w *wire.Table) { w.Keys[0].Column = math.MaxUint32 },
		"1 to 65536 rows":   func(w *wire.Table) { w.Keys[0].Count = math.MaxUint32 },
		"can be exact":      func(w *wire.Table) { w.Pairs = defaults.MaxPairs + 1 },
		"price is not":      func(w *wire.Table) { w.Spend = math.MaxUint32 },
		"the rows of an id": func(w *wire.Table) { w.RowsPerId = 17 },
	} {
		o := c.order("u1", everywhere, false)
		change(o.open.GetTable())
		require.ErrorContains(t, c.get(o, holderA).err, want)
	}
	inBothVersions(t, func(t *testing.T, file federation.File) {
		old := newCheater(t, file, "a")
		o := old.order("u1", everywhere, false)
		o.open.Table = tableToWire(byX)
		require.ErrorContains(t, old.get(o, holderA).err, "only row by row")
	})
}

func TestMaxEpsilonHoldsForEachRow(t *testing.T) {
	t.Parallel()
	c := newTableCheater(t, byX)
	c.start("a", Options{Policy: Policy{MaxEpsilon: 10}})
	ask := func(spend, rowsPerID int) error {
		z := size.Size{Boxes: 1, Table: byX}
		z.Table.Spend, z.Table.RowsPerID = spend, rowsPerID
		_, err := must(NewClient(t.Context(), c.user.party, z, "")).Query(t.Context(), protocol.Selection{Boxes: []protocol.Box{everywhere}}, false)
		return err
	}
	require.ErrorContains(t, ask(17, 0), "one row of this table would have")
	require.ErrorContains(t, ask(3, 1), "one row of this table would have 15")
	require.ErrorContains(t, ask(0, 1), "one row of this table would have 80")
	require.Zero(t, c.spent("b"))
	require.NoError(t, ask(0, 0))
	require.NoError(t, ask(2, 1))
	require.EqualValues(t, 18, c.spent("b"))
}

func TestLargeTablesAreLimited(t *testing.T) {
	t.Parallel()
	large := byX
	large.Pairs = 1_000_000
	c := newTableCheater(t, large)
	begin := func(user string) error {
		o := c.order(user, everywhere, false)
		o.open.User = user
		return c.dial(o, holderA).err
	}
	require.NoError(t, begin("u1"))
	require.NoError(t, begin("u1"))
	require.ErrorContains(t, begin("u1"), "u1 has 2 large tables under way")
	require.NoError(t, begin("u2"))
	require.NoError(t, begin("u3"))
	require.ErrorContains(t, begin("u4"), "4 large tables are under way")

	var limit largeTables
	job := &Job{Size: c.user.size, Protocol: c.p}
	for range 2 * largeInAll {
		must(limit.enter(job))()
	}
	must(limit.enter(job))
	must(limit.enter(job))
	_, err := limit.enter(job)
	require.True(t, refused(t, err, codes.ResourceExhausted, "busy").tryLater)
}

// Whatever size a holder takes from the wire reaches it unchanged when the aggregator passes it on.
func FuzzSizeOf(f *testing.F) {
	table := size.Table{Pairs: 5, Spend: 6, RowsPerID: 7, Keys: [size.MaxKeys]size.Key{
		{Column: 2, Count: 3, Origin: "2026-01-01", Step: "1d"}, {Count: 12, Tile: 8, Across: 4},
	}}
	require.Equal(f, table, must(sizeOf(&wire.Open{Table: tableToWire(table)})).Table)
	f.Add(must(proto.Marshal(&wire.Open{Boxes: 1, Table: tableToWire(table)})))
	f.Fuzz(func(t *testing.T, data []byte) {
		var open wire.Open
		if proto.Unmarshal(data, &open) != nil {
			return
		}
		if z, err := sizeOf(&open); err == nil && len(z.Table.Used()) == len(open.GetTable().GetKeys()) {
			require.Equal(t, z, must(sizeOf(opening(&federation.Party{}, z, [32]byte{}))))
		}
	})
}
