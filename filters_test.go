package pprc_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

// clockChanges are days on which a zone's clocks changed. Kolkata's never do.
var clockChanges = [][2]string{
	{"America/New_York", "2026-03-08"}, {"America/New_York", "2026-11-01"},
	{"Australia/Sydney", "2026-04-05"}, {"Australia/Sydney", "2026-10-04"},
	{"Australia/Lord_Howe", "2026-04-05"}, {"Australia/Lord_Howe", "2026-10-04"}, // by half an hour
	{"America/Sao_Paulo", "2018-02-18"}, {"America/Sao_Paulo", "2018-11-04"}, // at midnight
	{"America/Havana", "2026-03-08"}, {"America/Havana", "2026-11-01"}, // midnight is skipped, then repeated
	{"Asia/Kolkata", "2026-03-01"}, {"Pacific/Apia", "2011-12-30"}, // a whole day is skipped
}

// A ride is a record as the plaintext count sees it. A zero time, a NaN and "" are blank.
type ride struct {
	id, kind string
	at       time.Time
	age      float64
}

// A study draws rides and questions around one change of the clocks.
type study struct {
	*rand.Rand
	place *time.Location
	day   time.Time
	rides []ride
}

func pick[T any](s *study, from ...T) T { return from[s.IntN(len(from))] }

func newStudy(t *testing.T, change [2]string, seed uint64) *study {
	s := &study{Rand: rand.New(rand.NewPCG(seed, 24))}
	var err error
	s.place, err = time.LoadLocation(change[0])
	require.NoError(t, err)
	s.day, err = time.Parse(time.DateOnly, change[1])
	require.NoError(t, err)
	grain, ages := pick(s, time.Second, 15*time.Minute, time.Hour), pick(s, 1, 0.1, 4)
	for i := range 150 {
		r := ride{fmt.Sprint("r", s.IntN(400)), pick(s, "bike", "ebike", "scooter", ""), s.instant(grain), float64(s.IntN(int(90*ages))) / ages}
		r.age = math.Round(100*r.age) / 100
		if i%11 == 0 {
			r.at = time.Time{}
		}
		if i%7 == 0 {
			r.age = math.NaN()
		}
		s.rides = append(s.rides, r)
	}
	return s
}

func (s *study) instant(grain time.Duration) time.Time {
	span := pick[time.Duration](s, 1, 1, 3, 40) * 24 * time.Hour
	return s.day.Add(time.Duration(s.Int64N(int64(2*span))) - span).Truncate(grain).In(s.place)
}

// write spells an instant in any way that stands for it. A repeated local time needs its offset.
func (s *study) write(at time.Time) string {
	local := at.Format(time.DateTime)
	for _, shift := range []time.Duration{-60, -30, 30, 60} {
		if at.Add(shift*time.Minute).Format(time.DateTime) == local {
			local = at.Format(time.RFC3339)
		}
	}
	return pick(s, local, at.Format(time.RFC3339), at.UTC().Format(time.RFC3339))
}

// holders has half of the rides in a file, and the rest in memory.
func (s *study) holders(t *testing.T) []pprc.Holder {
	text, records := "id,type,time,age\n", []pprc.Record{}
	for i, r := range s.rides {
		at, age := pick(s, "", "NULL"), pick(s, "", "NA")
		record := pprc.Record{ID: r.id, Time: r.at, Categories: map[string]string{"type": r.kind}}
		if !r.at.IsZero() {
			at = s.write(r.at)
		}
		if !math.IsNaN(r.age) {
			age, record.Values = fmt.Sprint(r.age), map[string]float64{"age": r.age}
		}
		if i%2 == 0 {
			records = append(records, record)
		} else {
			text += fmt.Sprintf("%s,%s,%s,%s\n", r.id, r.kind, at, age)
		}
	}
	return append(csvFiles(t, text), pprc.Records(records))
}

func csvFiles(t *testing.T, texts ...string) (holders []pprc.Holder) {
	for _, text := range texts {
		path := filepath.Join(t.TempDir(), "records.csv")
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		holders = append(holders, pprc.Files(path)...)
	}
	return holders
}

// A studyQuestion is a question with its meaning in plaintext.
type studyQuestion struct {
	query pprc.Query
	steps map[string]string
	// tests take the share of its length by which a range is widened at each end.
	tests []func(r ride, slack float64) bool
}

func (q *studyQuestion) between(column, lo, hi string, test func(ride, float64) bool) {
	q.query.Between, q.tests = append(q.query.Between, pprc.Between{Column: column, Lo: lo, Hi: hi}), append(q.tests, test)
}

func (q *studyQuestion) count(rides []ride, slack float64) int64 {
	ids := map[string]bool{}
	for _, r := range rides {
		if !slices.ContainsFunc(q.tests, func(passes func(ride, float64) bool) bool { return !passes(r, slack) }) {
			ids[r.id] = true
		}
	}
	return int64(len(ids))
}

func (s *study) addDays(q *studyQuestion, first, last int) {
	lo, hi := s.day.AddDate(0, 0, first).Format(time.DateOnly), s.day.AddDate(0, 0, last).Format(time.DateOnly)
	q.between("time", lo, hi, func(r ride, slack float64) bool {
		by := time.Duration(slack * float64(last-first+1) * float64(24*time.Hour))
		return !r.at.IsZero() && r.at.Add(by).Format(time.DateOnly) >= lo && r.at.Add(-by).Format(time.DateOnly) <= hi
	})
}

func (s *study) addInstants(q *studyQuestion) {
	ends := []time.Time{s.instant(30 * time.Minute), s.instant(pick(s, time.Second, time.Hour))}
	slices.SortFunc(ends, time.Time.Compare)
	q.between("time", s.write(ends[0]), s.write(ends[1]), func(r ride, slack float64) bool {
		by := time.Duration(slack * float64(ends[1].Sub(ends[0])+time.Hour))
		return !r.at.Before(ends[0].Add(-by)) && !r.at.After(ends[1].Add(by))
	})
}

// addPart adds a range that may wrap, over the n values from first.
func (s *study) addPart(q *studyQuestion, part string, first, n int, name func(int) string, of func(time.Time) int) {
	lo, hi := first+s.IntN(n), first+s.IntN(n)
	q.between("time."+part, name(lo), name(hi), func(r ride, _ float64) bool {
		v := of(r.at)
		return !r.at.IsZero() && (lo <= v && v <= hi || lo > hi && (v >= lo || v <= hi))
	})
}

// addOthers adds some filters that are not ranges of times.
func (s *study) addOthers(q *studyQuestion) {
	switch s.IntN(6) {
	case 0, 1:
		s.addPart(q, "hour", 0, 24, strconv.Itoa, time.Time.Hour)
	case 2:
		s.addPart(q, "weekday", 0, 7, func(d int) string { return time.Weekday(d).String()[:3] }, func(t time.Time) int { return int(t.Weekday()) })
	case 3:
		s.addPart(q, "month", 1, 12, func(m int) string { return time.Month(m).String() }, func(t time.Time) int { return int(t.Month()) })
	}
	if s.IntN(2) == 0 {
		w := pprc.Where{Column: "type", Values: pick(s, []string{"EBIKE"}, []string{"bike", "scooter"}), Not: s.IntN(2) == 0}
		q.query.Where, q.tests = []pprc.Where{w}, append(q.tests, func(r ride, _ float64) bool {
			return r.kind != "" && w.Not != slices.ContainsFunc(w.Values, func(v string) bool { return strings.EqualFold(v, r.kind) })
		})
	}
	if s.IntN(3) == 0 {
		lo := float64(s.IntN(100)) / 2
		hi := lo + pick(s, 0, 1, 9.5, 39)
		q.between("age", fmt.Sprint(lo), fmt.Sprint(hi), func(r ride, slack float64) bool {
			return lo-slack*(hi-lo+1) <= r.age && r.age <= hi+slack*(hi-lo+1)
		})
		if s.IntN(2) == 0 {
			q.steps["age"] = pick(s, "0.5", "1", "1.4", "4", "5")
		}
	}
}

func (s *study) options(q *studyQuestion) *pprc.Options {
	small := pprc.Settings{Backend: "clear", ExactUpTo: new(len(s.rides))}
	return &pprc.Options{Settings: small, Verify: true, Grid: pprc.Grid{TimeZone: s.place.String(), Step: q.steps}}
}

func TestFiltersCountAsPlaintextDoes(t *testing.T) { checkStudies(t, 1) }

func TestLongFilters(t *testing.T) {
	longtest.Only(t)
	checkStudies(t, 25)
}

// checkStudies asks questions in so many studies of each change of the clocks.
func checkStudies(t *testing.T, studies uint64) {
	for i, change := range clockChanges {
		for seed := range studies {
			s := newStudy(t, change, 1000*uint64(i)+seed)
			holders := s.holders(t)
			for _, step := range []string{"", "1h", "6h", "1d", "1w", "1mo"} {
				q, wholeDays := &studyQuestion{steps: map[string]string{}}, s.IntN(2) == 0
				if wholeDays {
					s.addDays(q, -pick(s, 0, 1, 7, 30), pick(s, 1, 2, 25))
				} else {
					s.addInstants(q)
				}
				s.addOthers(q)
				mustBeExact := len(q.steps) == 0 && (step == "" || wholeDays && (step == "6h" || step == "1d"))
				if step != "" {
					q.steps["time"] = step
				}
				q.query.Bounds = !mustBeExact && s.IntN(3) == 0
				asked := fmt.Sprint(change, seed, q.query, q.steps)

				r, err := pprc.Count(t.Context(), holders, q.query, s.options(q))
				require.NoError(t, err, asked)
				truth := q.count(s.rides, 0)
				require.Equal(t, truth, *r.TrueCount, asked)
				switch {
				case mustBeExact:
					require.True(t, r.Exact, asked)
					require.Equal(t, truth, r.Count, asked)
				case q.query.Bounds:
					require.True(t, r.Low <= truth && truth <= r.High, asked)
				case r.Exact:
					require.True(t, truth <= r.Count && r.Count <= q.count(s.rides, 0.01), "%s: %d for %d", asked, r.Count, truth)
				default:
					require.Contains(t, strings.Join(r.Warnings, "\n"), "grew to whole steps", asked)
				}
			}
		}
	}
}

func TestSlicesAreLocalDaysAndMonths(t *testing.T) {
	for i, change := range clockChanges {
		s := newStudy(t, change, uint64(i))
		holders := s.holders(t)
		for _, by := range []struct {
			step, layout string
			days         int
		}{{"1d", time.DateOnly, 2}, {"1mo", "2006-01", 35}} {
			q := &studyQuestion{steps: map[string]string{}}
			s.addDays(q, -by.days, by.days)
			s.addOthers(q)
			delete(q.steps, "age")
			table, err := pprc.CountEach(t.Context(), holders, q.query, pprc.Each("time="+by.step), s.options(q))
			require.NoError(t, err, change)

			rides := map[string][]ride{}
			for _, r := range s.rides {
				rides[r.at.Format(by.layout)] = append(rides[r.at.Format(by.layout)], r)
			}
			for _, p := range table.Parts {
				truth := q.count(rides[p.Name], 0)
				require.Equal(t, []int64{truth, truth}, []int64{p.Count, *p.TrueCount}, "%v %v, row %s", change, q.query, p.Name)
				require.True(t, p.Exact)
				delete(rides, p.Name)
			}
			for name, left := range rides {
				require.Zero(t, q.count(left, 0), "%v has no row %s", change, name)
			}
		}
	}
}

func TestOddColumnsAndRanges(t *testing.T) {
	const newYork, sydney = "America/New_York", "Australia/Sydney"
	const clocks = "2026-03-08 02:30;2026-11-01 01:30;2026-11-01T01:30-05:00"
	const far = "0001-01-01 00:00:00;0001-01-01T00:00:00Z;2026-03-01 10:00:01;2026-03-02 10:00:00;9999-12-31 23:59:59;9999-12-31T23:59:59Z"
	for name, c := range map[string]struct {
		values, lo, hi, is, zone, step string
		each                           pprc.Each
		// want has each row's count, after a ~ if it is not exact. says is part of a warning or of the error.
		want, says string
	}{
		"a skipped time moves on":        {values: clocks, lo: "2026-03-08 03:30", hi: "2026-03-08 03:30", zone: newYork, want: "1"},
		"a repeated time is the first":   {values: clocks, lo: "2026-11-01T01:00-04:00", hi: "2026-11-01T01:59-04:00", zone: newYork, want: "1"},
		"a range has both repeated ones": {values: clocks, lo: "2026-11-01 01:00", hi: "2026-11-01 01:59", zone: newYork, want: "2"},
		"a range of skipped times":       {values: clocks, lo: "2026-03-08 02:00", hi: "2026-03-08 02:59", zone: newYork, says: "skip"},
		"far dates in the west":          {values: far, lo: "2026-03-01", hi: "2026-03-01", zone: newYork, want: "1"},
		"far dates in the east":          {values: far, lo: "2026-03-01", hi: "2026-03-01", zone: sydney, step: "1d", want: "1"},
		"far dates and an open end":      {values: far, lo: "2026-03-02", zone: sydney, step: "1h", want: "3"},
		"far dates hide no growth":       {values: far, lo: "2026-03-02 12:00", step: "1d", want: "~3", says: "50.0% of a step"},
		"quarters start in January":      {values: "2026-02-10;2026-03-10;2026-04-10", lo: "2026-01-01", hi: "2026-03-31", step: "3mo", want: "2"},
		"dates have no hours":            {values: "2026-03-01;2026-03-02", lo: "2026-03-01", hi: "2026-03-01", each: "v=12h", says: "only dates"},
		"months need a zone": {
			values: "2026-02-01T02:00Z;2026-01-10T00:00Z", lo: "2026-01-01T00:00-05:00", hi: "2026-01-31", each: "v=1mo", want: "~1 ~1", says: "TimeZone",
		},
		"a step off the values' grain": {values: "10;20;30", lo: "11", hi: "11", step: "4", want: "~1", says: "grew"},
		"an end just off a value":      {values: "25;26;27", lo: "25.0000001", hi: "26", step: "1", want: "~2", says: "grew"},
		"long decimals, open below":    {values: "0.30000000000000004;12.345678901234567;77.12345678901234", hi: "50", want: "2"},
		"codes that look alike":        {values: "250;250.0;401", is: "250", want: "2", says: `"250" and "250.0"`},
		"spellings of another value":   {values: "bike;Bike;ebike", is: "ebike", want: "1"},
		"a column of blanks":           {values: "NA;NA", hi: "5", want: "0", says: "v is blank in every row"},
	} {
		t.Run(name, func(t *testing.T) {
			text := "id,v\n"
			for i, value := range strings.Split(c.values, ";") {
				text += fmt.Sprintf("p%d,%s\n", i, value)
			}
			q, o := pprc.Query{Between: []pprc.Between{{Column: "v", Lo: c.lo, Hi: c.hi}}}, &pprc.Options{Settings: inClear}
			if c.is != "" {
				q = pprc.Query{Where: []pprc.Where{{Column: "v", Values: []string{c.is}}}}
			}
			o.Grid.TimeZone = c.zone
			if c.step != "" {
				o.Grid.Step = map[string]string{"v": c.step}
			}
			counts, said := countsAndMessages(t, csvFiles(t, text), q, c.each, o)
			require.Equal(t, c.want, counts, said)
			require.Contains(t, said, c.says)
			require.Equal(t, c.says == "", said == "", said)
		})
	}
}

// countsAndMessages leaves out the first warning, which is that the backend protects nothing.
func countsAndMessages(t *testing.T, holders []pprc.Holder, q pprc.Query, each pprc.Each, o *pprc.Options) (counts, said string) {
	var table pprc.Table
	if each == "" {
		r, err := pprc.Count(t.Context(), holders, q, o)
		if err != nil {
			return "", err.Error()
		}
		table.Parts, table.Warnings = []pprc.Part{{Count: r.Count, Exact: r.Exact}}, r.Warnings
	} else {
		r, err := pprc.CountEach(t.Context(), holders, q, each, o)
		if err != nil {
			return "", err.Error()
		}
		table = *r
	}
	for _, p := range table.Parts {
		counts += fmt.Sprint(map[bool]string{false: " ~", true: " "}[p.Exact], p.Count)
	}
	return strings.TrimSpace(counts), strings.Join(table.Warnings[1:], "\n")
}

func TestTimesInMemoryKeepTheirOffsets(t *testing.T) {
	records := []pprc.Record{{ID: "a", Time: time.Date(2026, 3, 2, 8, 0, 0, 0, time.FixedZone("", -5*3600))}}
	q := pprc.Query{Between: []pprc.Between{{Column: "time.hour", Lo: "7", Hi: "9"}}}
	counts, said := countsAndMessages(t, []pprc.Holder{pprc.Records(records)}, q, "", &pprc.Options{Settings: inClear})
	require.Equal(t, "~0", counts)
	require.Contains(t, said, "TimeZone")
}
