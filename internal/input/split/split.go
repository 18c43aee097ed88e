// Package split cuts a holder's file into shards.
package split

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/pprc-go/pprc/internal/base/atomicfile"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/input/records"
	"github.com/pprc-go/pprc/protocol"
)

// A Part is the file of one shard.
type Part struct {
	Path    string
	Records int64
}

// File writes part-0.csv and so on into the folder out: all of them or, after an
// error, none. It refuses a folder with any part, since one left from a larger
// split would pass for a part of this one.
//
// Release 376076f skips a part's label as a title, but refuses an empty part that
// has no header or only one column.
func File(
	ctx context.Context, path string, o records.Options, shards int, out string,
) (parts []Part, report records.Report, err error) {
	if shards < 1 || shards >= protocol.MaxAnswers {
		return nil, report, option.Errorf("`Shards` must be from 1 to %d, not %d", protocol.MaxAnswers-1, shards)
	}
	entries, err := os.ReadDir(out)
	if errors.Is(err, fs.ErrNotExist) {
		// Remove takes a folder only if it is empty, as after a failure.
		defer func() { _ = os.Remove(out) }()
		err = atomicfile.MkdirAll(out, 0o755)
	}
	if err != nil {
		return nil, report, option.Errorf("`Out`: %w", err)
	}
	for _, e := range entries {
		if isPart, _ := filepath.Match("part-[0-9]*.csv", e.Name()); isPart {
			return nil, report, option.Errorf("%s exists: remove the parts, or choose another `Out`",
				filepath.Join(out, e.Name()))
		}
	}
	staging, err := os.MkdirTemp(out, ".split-")
	if err != nil {
		return nil, report, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(staging)) }()
	if o.DealOn != nil {
		if err := o.Columns.CheckNames(o.DealOn.Axes); err != nil {
			return nil, report, err
		}
	}
	// Every column is copied, so the names of axes matter only to the workers.
	var axes []string
	o.Columns, axes = o.Columns.WithoutAxes()
	report, err = stage(ctx, path, o, shards, staging)
	if err != nil {
		return nil, report, err
	}
	if axes != nil && o.DealOn == nil {
		report.Notes = append(report.Notes, "`Columns` names "+strings.Join(axes, ", ")+
			", which only workers use: `Dir` checks such names against the federation")
	}
	for shard := range shards {
		part := Part{filepath.Join(out, name(shard)), report.Files[shard].Records}
		if err := publish(filepath.Join(staging, name(shard)), part.Path); err != nil {
			for _, p := range parts {
				err = errors.Join(err, os.Remove(p.Path))
			}
			return nil, report, err
		}
		parts = append(parts, part)
	}
	return parts, report, nil
}

func name(shard int) string { return fmt.Sprintf("part-%d.csv", shard) }

func create(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}

func stage(
	ctx context.Context, path string, o records.Options, shards int, dir string,
) (report records.Report, err error) {
	var files []*os.File
	defer func() {
		for _, f := range files {
			if err == nil {
				err = f.Sync()
			}
			err = errors.Join(err, f.Close())
		}
	}()
	for shard := range shards {
		f, err := create(filepath.Join(dir, name(shard)))
		if err != nil {
			return report, err
		}
		atomicfile.Inherit(f, filepath.Join(filepath.Dir(dir), name(shard))) // Where it will be published.
		files = append(files, f)
	}
	return records.Deal(ctx, path, o, files)
}

// publish claims the name first, as a rename alone would overwrite.
func publish(from, to string) error {
	claim, err := create(to)
	if err != nil {
		return err
	}
	err = claim.Close()
	if err == nil {
		err = os.Rename(from, to)
	}
	if err == nil {
		err = atomicfile.SyncFolder(filepath.Dir(to))
	}
	if err != nil {
		return errors.Join(err, os.Remove(to))
	}
	return nil
}
