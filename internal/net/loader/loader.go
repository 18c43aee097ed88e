// Package loader reads the records of a holder or a worker into memory, at the start and at each
// reload. It decides when a load is too incomplete to replace the records that are being served.
package loader

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// A Loader reads the same files at each Load. Its errors and its log show no value. The only numbers
// of rows in its log are those of blank values, and of values that are not listed.
type Loader struct {
	Format records.Format
	Paths  []string
	File   *federation.File
	Log    *slog.Logger
	Into   *service.Memory
	// MaxLoss is the percentage of its records that a load may lose.
	MaxLoss float64
	// Shard is that of a worker, and nil for a holder.
	Shard *int
	// Timeout ends a load. StaleAfter is how long one may run before the old records count as stale.
	Timeout, StaleAfter time.Duration

	// last is the report of the last good load.
	last      records.Report
	stdinUsed bool
}

// StdinPath is the name of standard input among Paths.
const StdinPath = "-"

// Load replaces the records. If it fails, the old ones stay and are marked as stale.
func (l *Loader) Load(ctx context.Context) error {
	// Without this, an idle process would keep the memory of the old records and the readers' buffers.
	defer debug.FreeOSMemory()
	for _, warning := range []string{l.File.Expiry(time.Now()), l.File.OffsetsWarning()} {
		if warning != "" {
			l.Log.Warn(warning)
		}
	}
	var dealt *records.DealCheck
	if l.Shard != nil && l.File.Policy.MaxPairs > 0 && l.File.Settings.Distinct == protocol.ByID.String() {
		dealt = &records.DealCheck{Shard: *l.Shard}
	}
	data, report, err := l.readInTime(ctx, dealt)
	var origin *service.Origin
	if err == nil && l.Shard != nil {
		origin, err = originOf(report, *l.Shard, dealt)
	}
	if err != nil {
		l.Into.Fail()
		return err
	}
	l.logReport(data, report.Redacted())
	if err := l.checkAgainstLast(report); err != nil {
		l.Into.Fail()
		return option.Hint(err, "if that is meant, restart, or allow it for good with `MaxLoss`")
	}
	// Records that look incomplete but are no worse than the last load are served, and marked as stale.
	doubt := l.checkComplete(report)
	if doubt != nil {
		l.Log.Error("SERVING RECORDS THAT LOOK INCOMPLETE: every result will name this holder as stale",
			"cause", doubt.Error(), "hint", "mend the files and send SIGHUP, or if that is meant, restart with `MaxLoss` 100")
	}
	l.last = report
	l.Into.SetFrom(origin, data, service.Caveats{Stale: doubt != nil, Incomplete: report.LeftRowsOut()})
	return nil
}

// Options returns how the holders of a federation read files in a format.
func Options(f *federation.File, format records.Format) (records.Options, error) {
	distinct, err := settings.Distinct().Find(f.Settings.Distinct)
	if err != nil {
		return records.Options{}, err
	}
	options, err := format.Options(distinct, f.Settings.IDs)
	options.RefuseBlanks, options.LiteralBytea = !f.Grid.Extended, !f.Grid.Extended
	return options, err
}

func (l *Loader) read(ctx context.Context, dealt *records.DealCheck) (_ question.Data, report records.Report, _ error) {
	options, err := Options(l.File, l.Format)
	if err != nil {
		return question.Data{}, report, err
	}
	options.DealCheck = dealt
	all, report, err := records.Load(ctx, l.Paths, l.File.Grid, options)
	data := question.Data{Grid: l.File.Grid, Distinct: options.Distinct, Records: all}
	if errors.Is(err, records.ErrOutside) {
		return data, report, option.Hint(records.Redact(err), "the federation fixes the grid; `SkipInvalid` leaves such rows out")
	}
	if err != nil {
		return data, report, records.Redact(err)
	}
	if err := l.File.Setup().CheckData(data); err != nil {
		return data, report, option.Hint(err, "divide the records among more workers or holders, or have the federation "+
			"allow only smaller queries")
	}
	return data, report, nil
}

// originOf returns the origin of a worker's records, unless a file is another shard's part.
func originOf(report records.Report, shard int, dealt *records.DealCheck) (*service.Origin, error) {
	origin := &service.Origin{Digest: report.Digest}
	var splits []string
	for _, file := range report.Files {
		switch label := file.Label; {
		case label.Shards == 0:
		case label.Shard != shard:
			err := fmt.Errorf("%s is the part of shard %d, but `Shard` is %d", file.Name, label.Shard, shard)
			return nil, option.Hint(err, "give each worker the part with its number; for fewer workers, split again")
		case origin.Shards != 0 && origin.Shards != label.Shards:
			return nil, fmt.Errorf("%s is of a split into another number of shards than the files before it", file.Name)
		default:
			origin.Shard, origin.Shards, splits = shard, label.Shards, append(splits, string(label.Split[:]))
		}
	}
	if splits != nil {
		origin.ByID = dealt != nil && dealt.ByID(origin.Shards)
		slices.Sort(splits)
		origin.Split = fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(splits, ""))))
	}
	return origin, nil
}

// goodRows counts the good rows of the files. How many rows a part of a split gets is a matter of
// chance, and may be 0. So a part counts as an even share of its split, less the share that was skipped.
func goodRows(files ...records.FileSize) (rows float64) {
	for _, file := range files {
		label, good := file.Label, float64(file.Records)
		if label.Shards > 0 {
			good = float64(label.Total) / float64(label.Shards)
			if label.Records > 0 {
				good *= float64(file.Records) / float64(label.Records)
			}
		}
		rows += good
	}
	return rows
}

func (l *Loader) losesTooMuch(kept, of float64) bool { return 100*(of-kept) > l.MaxLoss*of }

func (l *Loader) limitsLoss() bool { return l.MaxLoss < 100 }

func isPipe(path string) bool {
	info, err := os.Stat(path)
	if path == StdinPath {
		info, err = os.Stdin.Stat()
	}
	return err == nil && info.Mode()&fs.ModeNamedPipe != 0
}

// checkAgainstLast fails if a load has lost too much of what the last good one had.
func (l *Loader) checkAgainstLast(now records.Report) error {
	for i, before := range l.last.Files {
		if goodRows(now.Files[i]) == 0 && l.losesTooMuch(0, goodRows(before)) {
			return fmt.Errorf("%s is now empty, as after a failed export or on a used pipe", before.Name)
		}
		if now.Files[i].Unended && !before.Unended && l.limitsLoss() {
			return fmt.Errorf("%s now ends in the middle of a line, as when an export stops early", before.Name)
		}
	}
	if l.losesTooMuch(goodRows(now.Files...), goodRows(l.last.Files...)) {
		return fmt.Errorf("the files have lost over %g%% of their good rows, as when an export stops early", l.MaxLoss)
	}
	return nil
}

// checkComplete fails if a load looks like a failed export, whatever came before it.
func (l *Loader) checkComplete(now records.Report) error {
	for i, file := range now.Files {
		// A file from an editor may well lack its last line break, but a program's output hardly does.
		if file.Unended && isPipe(l.Paths[i]) && l.limitsLoss() {
			return fmt.Errorf("the pipe %s ends in the middle of a line", file.Name)
		}
		if file.Partial && l.limitsLoss() {
			return fmt.Errorf("%s says that it is only a page of a download", file.Name)
		}
		if goodRows(file) == 0 && l.limitsLoss() {
			return fmt.Errorf("%s has no good rows", file.Name)
		}
	}
	if l.losesTooMuch(float64(now.Records), float64(now.Records+now.SkippedRows())) {
		return fmt.Errorf("over %g%% of the rows are bad, and were skipped", l.MaxLoss)
	}
	return nil
}

func (l *Loader) logReport(data question.Data, report records.Report) {
	for _, c := range report.IDColumns {
		l.logIDColumn(c)
	}
	l.logColumns(report)
	for _, doubt := range report.Doubts() {
		l.Log.Warn("the count may be wrong", "cause", doubt)
	}
	if report.Padded {
		l.Log.Warn("some ids are like 007, which as text is not 7: if other holders write 7, the federation needs `IDs` integer")
	}
	for _, s := range report.Skipped {
		l.Log.Warn("skipped bad rows", "cause", s.First.Cause, "first", s.First.Place())
	}
	if s := report.Unknown; s.Rows > 0 {
		l.Log.Warn("took rows to be in no zone", "cause", s.First.Cause, "first", s.First.Place())
	}
	if report.NoneInZones() {
		l.Log.Warn("no record lies in any zone")
	}
	if data.OnlyCodes() {
		l.Log.Warn("some records have only their zones' codes, so queries of other regions will fail")
	}
}
