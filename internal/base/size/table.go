package size

// MaxKeys is the most kinds of row that a table may have together.
const MaxKeys = 3

// A Table is what every party learns of a table that is counted in one pass. The zero value
// stands for a single count.
type Table struct {
	// Keys are the kinds of row. A record's row has one digit for each, the first the most
	// significant. Those that are not used come last, and are zero.
	Keys [MaxKeys]Key `json:"keys"`
	// Pairs is the number of pairs of a row and an id up to which the sketch is exact.
	Pairs int `json:"pairs"`
	// Spend is the price of the whole table in answers, which sets its noise. With zero, each row
	// has the noise and the price of a single count.
	Spend int `json:"spend,omitempty"`
	// RowsPerID, if not zero, is the most rows in which each holder counts an id.
	RowsPerID int `json:"rows_per_id,omitempty"`
}

// A Key says how one column of a record, or its two coordinates, give a digit of its row.
type Key struct {
	// Column is the number of a grid.Column. For tiles it is that of the longitude.
	Column int `json:"column"`
	// Count is the number of values of the digit.
	Count int `json:"count"`
	// Origin and Step cut an axis of numbers or times into slices. The digit is the number of a
	// record's slice modulo Count, so it does not show at which slice a range starts.
	Origin string `json:"origin,omitempty"`
	Step   string `json:"step,omitempty"`
	// Tile is the side in cells of the square tiles of a heat map. Their columns are taken modulo
	// Across, and their rows modulo Count/Across.
	Tile   int `json:"tile,omitempty"`
	Across int `json:"across,omitempty"`
}

// Used returns the keys that are not zero.
func (t Table) Used() []Key {
	n := 0
	for n < MaxKeys && t.Keys[n] != (Key{}) {
		n++
	}
	return t.Keys[:n]
}

// Rows returns the number of rows, which is 1 for a single count. t must have been checked.
func (t Table) Rows() int {
	rows := 1
	for _, key := range t.Used() {
		rows *= key.Count
	}
	return rows
}

// Answers returns the price of a query, as a number of single counts. t must have been checked.
func (t Table) Answers() int {
	if t.Spend > 0 {
		return t.Spend
	}
	return t.Rows()
}
