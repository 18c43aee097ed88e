package grid

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pprc-go/pprc/internal/base/names"
)

// The kinds of axis whose cells have names. A query tests them against a secret set.
const (
	// List has a cell for each of an Axis's Values, and then one for all other values.
	List Kind = "list"
	// Hour, Weekday and Month are parts of the time in another column. The name of such an axis
	// is that of the column, a dot and the kind, such as "time.hour".
	Hour    Kind = "hour"
	Weekday Kind = "weekday"
	Month   Kind = "month"
)

// MaxValues is the most Values of a List.
const MaxValues = 65536

// Other names the cell of a List for the values that are not listed.
const Other = "other"

// IsOther reports whether a value is [Other], in any letter case.
func IsOther(value string) bool { return strings.EqualFold(value, Other) }

var partNames = map[Kind][]string{
	Hour:    strings.Fields("0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23"),
	Weekday: strings.Fields("monday tuesday wednesday thursday friday saturday sunday"),
	Month:   strings.Fields("january february march april may june july august september october november december"),
}

// IsPart reports whether k is a part of a time.
func (k Kind) IsPart() bool { return k == Hour || k == Weekday || k == Month }

// IsSet reports whether the cells of k have names.
func (k Kind) IsSet() bool { return k == List || k == Zone || k.IsPart() }

// PartOf returns the column and the part that a name such as "time.hour" stands for.
func PartOf(name string) (column string, part Kind, ok bool) {
	i := strings.LastIndexByte(name, '.')
	part = Kind(strings.ToLower(name[i+1:]))
	return name[:max(i, 0)], part, i > 0 && part.IsPart()
}

// ParsePart returns the cell of an hour from 0 to 23, or of a weekday or a month. Those are English
// names or their first three letters, or numbers from 1 for Monday and January.
func (k Kind) ParsePart(text string) (int, error) {
	text = strings.ToLower(strings.TrimSpace(text))
	cell, err := strconv.Atoi(text)
	if err != nil {
		cell = slices.IndexFunc(partNames[k], func(name string) bool { return len(text) >= 3 && strings.HasPrefix(name, text) })
	} else if k != Hour {
		cell--
	}
	if cell < 0 || cell >= len(partNames[k]) {
		forms := map[Kind]string{Hour: "an hour from 0 to 23", Weekday: "a weekday: mon to sun, or 1 to 7", Month: "a month: jan to dec, or 1 to 12"}
		return 0, fmt.Errorf("%.40q is not %s", text, forms[k])
	}
	return cell, nil
}

// Part returns the cell of a time's part on the clocks of z. It is false for the hour of a date.
func (z *TimeZone) Part(part Kind, m Moment) (int, bool) {
	t := time.UnixMilli(int64(floorTo(z.Clock(z.Instant(m)), 1))).UTC()
	switch part {
	case Weekday:
		return (int(t.Weekday()) + 6) % 7, true
	case Month:
		return int(t.Month()) - 1, true
	}
	return t.Hour(), m.Form != Date
}

// CellNames returns the name of each cell of an axis whose kind is a set.
func (a Axis) CellNames() []string {
	if a.Kind == List {
		return append(slices.Clone(a.Values), Other)
	}
	short := slices.Clone(partNames[a.Kind])
	for i, name := range short {
		short[i] = name[:min(len(name), 3)]
	}
	return short
}

// setCells returns the number of cells of an axis whose kind is a set.
func (a Axis) setCells() int {
	if a.Kind == List {
		return len(a.Values) + 1
	}
	return len(partNames[a.Kind])
}

func (a Axis) checkSet() error {
	_, part, isPart := PartOf(a.Column)
	switch {
	case a.Low+a.High+a.Step != "" || a.Exact:
		return fmt.Errorf("an axis of kind %s has no ends and no step", a.Kind)
	case a.Kind != List && (!isPart || part != a.Kind || a.Values != nil):
		return fmt.Errorf("an axis of kind %s is named COLUMN.%[1]s, and has no values", a.Kind)
	case len(a.Values) > MaxValues:
		return fmt.Errorf("%d values are listed, and the most is %d", len(a.Values), MaxValues)
	}
	seen := make(map[string]bool, len(a.Values))
	for _, value := range a.Values {
		switch {
		case value == "":
			return errors.New("a listed value is empty")
		case value != names.Clean(value):
			return fmt.Errorf("the value %.40q has space around it, or is not in Unicode's composed form", value)
		case seen[value]:
			return fmt.Errorf("the value %.40q is listed twice", value)
		}
		seen[value] = true
	}
	return nil
}
