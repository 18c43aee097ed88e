package table

// A columnUse is what a pass asks of a column.
type columnUse uint8

const (
	unused   columnUse = iota // It need not be decoded.
	optional                  // It is decoded as far as it can be, and spoils no row.
	needed                    // A fault in it may make a bad row.
)

// A selection has the use of each column. If it is nil, all are needed.
type selection []columnUse

func (s selection) of(column int) columnUse {
	switch {
	case s == nil:
		return needed
	case column < len(s):
		return s[column]
	}
	return unused
}

func (s selection) has(column int) bool { return s.of(column) != unused }

func (s selection) needs(column int) bool { return s.of(column) == needed }

// Select says which columns will be read, until Rewind. Only a fault in one of need makes a
// bad row. Those of also are decoded as far as they can be. The others may be Null, and need
// not be decoded.
func (r *Reader) Select(need []int, also ...int) {
	s := make(selection, r.info.Width)
	for _, column := range also {
		s[column] = optional
	}
	for _, column := range need {
		s[column] = needed
	}
	r.choose(s)
}

func (r *Reader) choose(s selection) {
	r.mark.selected = s
	r.rows.selectColumns(s)
}
