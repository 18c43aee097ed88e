package question

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/dummies"
	"github.com/pprc-go/pprc/internal/base/laplace"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// usualPairs is the most pairs of a row and an id that a table is exact up to by default.
const usualPairs = 100_000

// ChoosePass has a table counted in one pass, unless it must go row by row or costs less so. No
// table can have more pairs of a row and an id than most.
func (p *Plan) ChoosePass(most int) error {
	if len(p.Dimensions) == 0 {
		return nil
	}
	if _, err := p.spend(); err != nil {
		return err
	}
	t, err := p.onePass(most)
	need := p.needsOnePass()
	switch {
	case err != nil && need != "":
		return option.Errorf("%s needs the table to be counted in one pass, but %w", need, err)
	case err != nil:
		p.RowByRow = err.Error()
	case need == "" && len(p.Rows) == 1:
		p.RowByRow = "it has one row"
	case need == "" && !p.Setup.Own && p.Setup.Settings.Epsilon != nil && len(p.Rows) < t.Rows():
		p.RowByRow = fmt.Sprintf("one pass would be charged for all %d rows of these kinds", t.Rows())
	default:
		p.Size.Table = t
	}
	return nil
}

// needsOnePass names what cannot be done row by row, or is "".
func (p *Plan) needsOnePass() string {
	switch q := p.Question; {
	case q.Spend != 0:
		return "`Spend`"
	case q.RowsPerID != 0:
		return "`RowsPerID`"
	case q.ExactUpTo != 0:
		return "`ExactUpTo`"
	case q.Has(ByTile):
		return "`Each` cell"
	case q.Has(ByZone) && !p.Size.Zones:
		return "`Each` zone, within another region,"
	}
	return ""
}

// onePass returns what holders would be told of the table, or why it cannot be counted in one pass.
func (p *Plan) onePass(most int) (t size.Table, err error) {
	s, q := p.Setup, p.Question
	if err := s.hasTables(); err != nil {
		return t, err
	}
	for i, d := range p.Dimensions {
		if d.secret != "" {
			return t, errors.New(d.secret)
		}
		t.Keys[i] = d.key
	}
	if _, err := rowNumbers(s.Grid, t); err != nil {
		return t, fmt.Errorf("holders must count every row of these kinds, whatever the filters, and %w", err)
	}
	t.RowsPerID = min(q.RowsPerID, t.Rows())
	t.Spend, err = p.spend()
	if err != nil {
		return t, err
	}
	room, err := s.roomFor(t)
	if err != nil {
		return t, err
	}
	t.Pairs = cmp.Or(q.ExactUpTo, min(cmp.Or(q.likelyPairs, usualPairs), t.Rows()*min(*s.Settings.ExactUpTo, room), max(most, 1), room))
	z := p.Size
	z.Table = t
	_, err = s.Protocol(z)
	return t, err
}

// spend returns the price of each query in answers, or 0 if none was named. Under Bounds, two queries share it.
func (p *Plan) spend() (int, error) {
	q, epsilon := p.Question, p.Setup.Settings.Epsilon
	switch {
	case q.Spend == 0:
		return 0, nil
	case epsilon == nil:
		return 0, option.Errorf("`Spend` sets the noise of a table, and there is no noise without `Epsilon`")
	}
	unit, why := *epsilon, "the epsilon of one count"
	if q.Bounds {
		unit, why = 2*unit, "the epsilon of the two counts that `Bounds` takes"
	}
	answers := q.Spend / unit
	if math.Abs(answers-math.Round(answers)) > 1e-6 || answers < 0.5 || answers > defaults.MaxRows {
		return 0, option.Errorf("`Spend` must be a multiple of %g, "+why+", up to %d times that, and not %g", unit, defaults.MaxRows, q.Spend)
	}
	return int(math.Round(answers)), nil
}

// HasTables reports whether tables can be counted in one pass.
func (s Setup) HasTables() bool { return s.hasTables() == nil }

// hasTables says why no table can be counted in one pass, or is nil.
func (s Setup) hasTables() error {
	backend, err := s.Plugins.Backend().Find(s.Settings.Backend)
	switch {
	case err != nil:
		return err
	case s.MaxPairs == 0 && s.Own:
		return errors.New("this protocol counts only row by row")
	case s.MaxPairs == 0:
		return errors.New("this federation counts only row by row")
	case s.Settings.Sketch != settings.PowerSum || !s.Plugins.IsPrefix(s.Settings.Predicate) || !backend.Traits().Packed:
		return fmt.Errorf("that takes the %s sketch and the %s predicate, on a packed backend", settings.PowerSum, settings.Prefix)
	}
	return nil
}

// checkTable refuses a table that the setup rules out. t may come from another party.
func (s Setup) checkTable(t size.Table) error {
	if err := s.hasTables(); err != nil {
		return err
	}
	if _, err := rowNumbers(s.Grid, t); err != nil {
		return err
	}
	switch {
	case !s.Own && slices.ContainsFunc(t.Used(), func(key size.Key) bool { return !isUsual(s.Grid, key) }):
		return errors.New("the table's rows leave out a part of a column")
	case t.Spend < 0 || t.Spend > defaults.MaxRows || t.Spend > 0 && s.Settings.Epsilon == nil:
		return errors.New("the table's price is not a number of noisy answers")
	case t.RowsPerID < 0 || t.RowsPerID > t.Rows():
		return errors.New("the table's limit on the rows of an id is out of range")
	}
	room, err := s.roomFor(t)
	if err == nil && (t.Pairs < 1 || t.Pairs > room) {
		err = fmt.Errorf("this table can be exact up to %d pairs of a row and an id at most, not %d", room, t.Pairs)
	}
	return err
}

// roomFor returns the most pairs that a table can be exact up to, beside its dummies.
func (s Setup) roomFor(t size.Table) (int, error) {
	noise, err := s.Noise(t)
	if err == nil && noise.Mean*t.Rows() >= s.MaxPairs {
		err = fmt.Errorf("its noise takes %d dummy records in each of %d rows, and a table has room for %d",
			noise.Mean, t.Rows(), s.MaxPairs)
	}
	if err != nil {
		return 0, option.Hint(err, "ask for fewer rows, raise `Spend`, or lower the noise with `RowsPerID`")
	}
	return s.MaxPairs - noise.Mean*t.Rows(), nil
}

// reach returns the most rows of a table that one identity can change, or 0 if each row has the
// noise of a single count. It follows from public facts alone, and every holder works it out.
func (s Setup) reach(t size.Table) int {
	if t.Spend == 0 && t.RowsPerID == 0 {
		return 0
	}
	rows, columns := 1, s.Grid.Columns()
	byPlace := s.Settings.Distinct != protocol.ByID.String()
	for _, key := range t.Used() {
		// An identity that includes its place has only one tile, or only one zone if that is its place.
		if fixed := key.Tile > 0 || columns[key.Column].Kind == grid.Zone && s.Grid.Coordinates() == 0; !byPlace || !fixed {
			rows *= key.Count
		}
	}
	if t.RowsPerID > 0 && s.Holders > 0 {
		return min(rows, s.Holders*t.RowsPerID)
	}
	return rows
}

// Noise returns that of each row of a table, or of a single count. Its Mean is 0 if there is none.
func (s Setup) Noise(t size.Table) (dummies.Distribution, error) {
	if s.Settings.Epsilon == nil {
		return dummies.Distribution{}, nil
	}
	if reach := s.reach(t); reach > 0 {
		return dummies.ForTable(laplace.Units(s.Price(t.Answers())), *s.Settings.Delta, reach)
	}
	return dummies.Laplace(laplace.Units(*s.Settings.Epsilon), *s.Settings.Delta), nil
}

// Price returns the ε of so many answers, which is 0 if they are exact.
func (s Setup) Price(answers int) float64 {
	if s.Settings.Epsilon == nil {
		return 0
	}
	return float64(int64(answers)*laplace.Units(*s.Settings.Epsilon)) / laplace.Unit
}

// Delta returns the δ of all the rows of a table together. The setup must have noise.
func (s Setup) Delta(t size.Table) float64 {
	if s.reach(t) > 0 {
		return *s.Settings.Delta
	}
	return float64(t.Rows()) * *s.Settings.Delta
}

// RowEpsilon returns a bound on the ε of any one row of a table, or of a single count. The setup
// must have noise.
func (s Setup) RowEpsilon(t size.Table) (float64, error) {
	if s.reach(t) == 0 {
		return *s.Settings.Epsilon, nil
	}
	noise, err := s.Noise(t)
	if err != nil || noise.Epsilon > 0 {
		return float64(noise.Epsilon) / laplace.Unit, err
	}
	// A Gaussian of variance σ² gives one count ρ = 1/(2σ²) of concentrated differential privacy.
	variance := noise.MeanError() * noise.MeanError() * math.Pi / 2
	rho := 1 / (2 * variance)
	return min(rho+2*math.Sqrt(-rho*math.Log(*s.Settings.Delta)), s.Price(t.Answers())), nil
}

// configureTable makes c that of a table, which has been checked.
func (s Setup) configureTable(c *protocol.Config, t size.Table) error {
	name, err := json.Marshal(t)
	c.Table = &protocol.Table{Rows: t.Rows(), Name: string(name), ExactUpTo: t.Pairs, Reach: s.reach(t)}
	if c.Noise != nil && c.Table.Reach > 0 {
		c.Noise = &protocol.Noise{Epsilon: s.Price(t.Answers()), Delta: c.Noise.Delta}
	}
	return err
}

// OnePass reports whether p is of a table that is counted in one pass.
func (p *Plan) OnePass() bool { return p.Size.Table != size.Table{} }

// ErrorAt returns the mean error of a row if the table were counted in one pass at the price of so
// many answers in all. It is false if it could not be.
func (p *Plan) ErrorAt(answers int) (float64, bool) {
	other, q := *p, *p.Question
	q.Spend, other.Question = p.Setup.Price(answers), &q
	t, err := other.onePass(math.MaxInt)
	if err != nil || len(p.Dimensions) == 0 || answers < 1 {
		return 0, false
	}
	noise, err := p.Setup.Noise(t)
	return noise.MeanError(), err == nil
}

// ByRow returns, for each row of p and each of its covers, its estimate in the answers to one pass.
// A row that no record can be in is an exact 0.
func (p *Plan) ByRow(tables []protocol.TableEstimate) (estimates []protocol.Estimate) {
	for _, r := range p.Rows {
		for _, t := range tables {
			if r.number < 0 {
				estimates = append(estimates, protocol.Estimate{Exact: true})
			} else {
				estimates = append(estimates, t.Rows[r.number])
			}
		}
	}
	return estimates
}

// SizeWarning says, if the sketch of a table was too small to be read whole, which size would be
// exact. Otherwise it is "".
func (p *Plan) SizeWarning(tables []protocol.TableEstimate) string {
	if !slices.ContainsFunc(tables, func(t protocol.TableEstimate) bool { return t.Outgrown }) {
		return ""
	}
	t, pairs := p.Size.Table, mostPairs(tables)
	text := fmt.Sprintf("the rows are estimates, since the table has about %d pairs of a row and an id, "+
		"and its sketch is exact up to about %d", pairs, t.Pairs)
	need := roundUp(sizeFor(pairs, t.Pairs))
	if room, _ := p.Setup.roomFor(t); need > room {
		return fmt.Sprintf("%s: `ExactUpTo` %d would be exact, but the most is %d, so ask for a part of the rows", text, need, room)
	}
	return fmt.Sprintf("%s: `ExactUpTo` %d would be exact", text, need)
}

func mostPairs(tables []protocol.TableEstimate) (most int) {
	for _, t := range tables {
		pairs := 0
		for _, row := range t.Rows {
			pairs += int(row.Count)
		}
		most = max(most, pairs)
	}
	return most
}

// sizeFor returns a size that should hold about so many pairs, where the last one did not.
func sizeFor(pairs, last int) int { return max(pairs+pairs/16, last+last/4) + 100 }

// roundUp keeps two digits.
func roundUp(n int) int {
	unit := 1
	for n > 100*unit {
		unit *= 10
	}
	return (n + unit - 1) / unit * unit
}
