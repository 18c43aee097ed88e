package experiments

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/pprc-go/pprc/internal/base/atomicfile"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/study/machine"
)

const (
	journalName   = "journal.jsonl"
	journalFormat = "pprc experiments v3"
)

// An origin is what all the points of a journal share.
type origin struct {
	Seed    uint64          `json:"seed"`
	Version string          `json:"version"`
	Machine machine.Machine `json:"machine"`
}

// A header is the first line of a journal.
type header struct {
	Format string `json:"format"`
	origin
}

// An entry is any later line: a request, or a point with its outcome.
type entry struct {
	Request *request `json:"request,omitempty"`
	Point   *point   `json:"point,omitempty"`
	Outcome *outcome `json:"outcome,omitempty"`
}

// A journal is a file of JSON lines that only grows. A line counts once its line
// feed is written, and replaces any earlier one about the same thing.
type journal struct {
	origin
	file     *os.File
	requests []request
	outcomes map[point]outcome
}

// openJournal starts a journal in dir, or resumes the one that is there.
func openJournal(dir string, want origin) (*journal, error) {
	path := filepath.Join(dir, journalName)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		text, err = startJournal(dir, want)
	}
	if err != nil {
		return nil, err
	}
	whole := bytes.LastIndexByte(text, '\n') + 1
	j, upgraded, err := parseJournal(text[:whole])
	if err == nil {
		err = j.matches(want)
	}
	if err != nil {
		return nil, option.Errorf("%s %w: choose another `Out`", path, err)
	}
	if upgraded != nil {
		err = atomicfile.Replace(path, upgraded, 0o644)
	} else if whole < len(text) {
		err = os.Truncate(path, int64(whole))
	}
	if err != nil {
		return nil, err
	}
	j.file, err = os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	return j, err
}

// startJournal refuses a folder in which results would replace others' files.
func startJournal(dir string, o origin) ([]byte, error) {
	names := []string{reportName, plotsName, tablesName, summaryName}
	for _, e := range catalogue {
		names = append(names, e.Name+".csv")
	}
	for _, name := range names {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
			return nil, option.Errorf("%s has %s but no journal: choose another `Out`", dir, name)
		}
	}
	text, err := json.Marshal(header{journalFormat, o})
	if err := errors.Join(err, os.MkdirAll(dir, 0o755)); err != nil {
		return nil, err
	}
	text = append(text, '\n')
	return text, atomicfile.Create(filepath.Join(dir, journalName), text, 0o644)
}

// parseJournal takes whole lines. If they are in an older format, it also returns them in
// today's. Its errors follow the name of the file.
func parseJournal(text []byte) (_ *journal, upgraded []byte, _ error) {
	first, rest, _ := bytes.Cut(text, []byte("\n"))
	var h header
	if json.Unmarshal(first, &h) != nil || readers[h.Format] == nil {
		return nil, nil, fmt.Errorf("is not a journal in the format %q", journalFormat)
	}
	var again bytes.Buffer
	read, write := readers[h.Format], json.NewEncoder(io.Discard)
	if h.Format != journalFormat {
		write = json.NewEncoder(&again)
	}
	if err := write.Encode(header{journalFormat, h.origin}); err != nil {
		return nil, nil, err
	}
	j, number := &journal{origin: h.origin, outcomes: map[point]outcome{}}, 1
	for line := range bytes.Lines(rest) {
		number++
		var e entry
		if read(line, &e) != nil || !e.valid() || write.Encode(e) != nil {
			return nil, nil, fmt.Errorf("is damaged on line %d", number)
		}
		j.apply(e)
	}
	return j, again.Bytes(), nil
}

func (e entry) valid() bool {
	if e.Request != nil || e.Point == nil || e.Outcome == nil {
		return e.Request != nil && e.Point == nil && e.Outcome == nil
	}
	switch o := e.Outcome; {
	case o.Status != measured:
		return (o.Status == overBudget || o.Status == refused) && o.Accuracy == nil && o.Cost == nil && o.Later == nil
	case e.Point.timed():
		return o.Cost.valid() && (o.Later == nil || o.Later.valid()) && o.Accuracy == nil
	default:
		return o.Accuracy != nil && o.Accuracy.MAE != nil && o.Cost == nil && o.Later == nil
	}
}

func (t *timing) valid() bool {
	return t != nil && len(t.Critical) > 0 && len(t.CPU) == len(t.Critical)
}

func (o origin) matches(want origin) error {
	switch {
	case o.Seed != want.Seed:
		return option.Errorf("has results of `Seed` %d", o.Seed)
	case o.Version != want.Version:
		return fmt.Errorf("has results of version %q", o.Version)
	case o.Machine != want.Machine:
		return fmt.Errorf("has results of another machine (%s)", describe(o.Machine))
	}
	return nil
}

func (j *journal) apply(e entry) {
	if e.Request == nil {
		j.outcomes[*e.Point] = *e.Outcome
		return
	}
	r := *e.Request
	if i := slices.IndexFunc(j.requests, func(old request) bool {
		old.Name, old.Trials = r.Name, r.Trials
		return old == r
	}); i >= 0 {
		j.requests[i] = r
	} else {
		j.requests = append(j.requests, r)
	}
}

func (j *journal) append(e entry) error {
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}
	if _, err := j.file.Write(append(line, '\n')); err != nil {
		return err
	}
	j.apply(e)
	return j.file.Sync()
}

// ask records that the report is to show r.
func (j *journal) ask(r request) error {
	if slices.Contains(j.requests, r) {
		return nil
	}
	return j.append(entry{Request: &r})
}

func (j *journal) store(p point, o outcome) error { return j.append(entry{Point: &p, Outcome: &o}) }

// outcome returns what is known of p. A run that was cancelled under a smaller
// budget than this one says nothing.
func (j *journal) outcome(p point, budget time.Duration) outcome {
	if o, ok := j.outcomes[p]; ok && (o.Status != overBudget || o.Budget >= budget.Seconds()) {
		return o
	}
	known := outcome{Status: leftOut}
	for smaller, o := range j.outcomes {
		if o.Status == overBudget && o.Budget >= max(budget.Seconds(), known.Budget) && p.atLeast(smaller) {
			known = outcome{Status: skipped, Budget: o.Budget}
		}
	}
	return known
}

// series describes the method of every stored point, in the order of their names.
func (j *journal) series() []series {
	found := map[method]series{}
	for p, o := range j.outcomes {
		s := found[p.method]
		found[p.method] = series{
			p.method, s.counters || p.hasCounters(), s.bloom || p.hasBloom(),
			s.powerSum || p.ExactUpTo != 0, s.later || o.Later != nil,
		}
	}
	return slices.SortedFunc(maps.Values(found), func(a, b series) int {
		return cmp.Or(cmp.Compare(a.Protocol, b.Protocol), cmp.Compare(a.Backend, b.Backend))
	})
}

func (j *journal) close() error { return j.file.Close() }
