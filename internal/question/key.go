package question

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/geo/region"
)

// A numbering gives a record, by its cell in every column, its row or a digit of that. It is -1 if
// the record has none.
type numbering func(cell []uint32) int

// rowNumbers checks the keys of a table, which may come from another party, and returns how they
// number the records of a grid.
func rowNumbers(space grid.Space, t size.Table) (numbering, error) {
	keys, rows := t.Used(), 1
	digits := make([]numbering, len(keys))
	for i, key := range t.Keys {
		if i >= len(keys) {
			if key != (size.Key{}) || i == 0 {
				return nil, errors.New("a table lacks a kind of row")
			}
			continue
		}
		if key.Count < 1 || key.Count > defaults.MaxRows/rows {
			return nil, fmt.Errorf("a table has 1 to %d rows", defaults.MaxRows)
		}
		var err error
		digits[i], err = digitsOf(space, key)
		if err != nil {
			return nil, fmt.Errorf("kind %d of the table's rows: %w", i+1, err)
		}
		rows *= key.Count
	}
	return func(cell []uint32) (row int) {
		for i, key := range keys {
			digit := digits[i](cell)
			if digit < 0 {
				return -1
			}
			row = row*key.Count + digit
		}
		return row
	}, nil
}

func digitsOf(space grid.Space, key size.Key) (numbering, error) {
	columns := space.Columns()
	if key.Column < 0 || key.Column >= len(columns) {
		return nil, errors.New("the grid has no such column")
	}
	switch column := columns[key.Column]; {
	case column.Kind.IsSet() && key == size.Key{Column: key.Column, Count: key.Count}:
		return func(cell []uint32) int {
			if c := int(cell[key.Column]); c < key.Count {
				return c
			}
			return -1
		}, nil
	case key.Column == 0 && space.Geo != nil && key.Origin+key.Step == "" && key.Tile > 0 && key.Across > 0 && key.Count%key.Across == 0:
		return func(cell []uint32) int { return tileDigit(key, int(cell[0])/key.Tile, int(cell[1])/key.Tile) }, nil
	case (column.Kind == grid.Number || column.Kind == grid.Time) && key.Tile == 0 && key.Across == 0:
		number, err := sliceNumbers(space, key)
		return func(cell []uint32) int {
			if n := number(cell[key.Column]); n >= 0 {
				return n % key.Count
			}
			return -1
		}, err
	}
	return nil, errors.New("its column cannot be divided in that way")
}

// isUsual reports whether a valid key has every value of its column, or a public origin. Holders drop
// the records that have no row. With a key of its own making, a user could drop all but a few, and
// learn from the time of the answer whether there are any.
func isUsual(space grid.Space, key size.Key) bool {
	switch column := space.Columns()[key.Column]; {
	case column.Kind == grid.List:
		return uint64(key.Count) == column.Cells+1
	case column.Kind.IsSet():
		return uint64(key.Count) == column.Cells
	}
	return key.Tile > 0 || slices.Contains(region.SliceOrigins(space, key.Column-space.Spatial(), key.Step), key.Origin)
}

func tileDigit(key size.Key, x, y int) int { return y%(key.Count/key.Across)*key.Across + x%key.Across }

// sliceNumbers returns the number of the slice in which each cell of the key's column starts, counted from
// its origin. That is -1 for a blank, and before the origin.
func sliceNumbers(space grid.Space, key size.Key) (func(cell uint32) int, error) {
	const longestText = 64
	i := key.Column - space.Spatial()
	cells, err := space.Scale(i)
	if err != nil || len(key.Origin) > longestText || len(key.Step) > longestText {
		return nil, errors.New("its origin or its step is too long")
	}
	axis := space.Axes[i]
	cuts, err := grid.Axis{Column: axis.Column, Kind: axis.Kind, Low: key.Origin, High: axis.High, Step: key.Step}.Scale(space.TimeZone)
	return func(cell uint32) int {
		if uint64(cell) < cells.Extent() {
			if n, ok := cuts.Cell(cells.Edge(int64(cell))); ok {
				return int(n)
			}
		}
		return -1
	}, err
}
