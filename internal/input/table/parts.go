package table

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// maxParts bounds the files and partitions of a folder.
const maxParts = 1 << 20

// A PartError is a fault in one file of a folder.
type PartError struct {
	// Part is the path within the folder. Its partitions show values of the records.
	Part string
	Err  error
}

func (e *PartError) Error() string { return e.Part + ": " + e.Err.Error() }

func (e *PartError) Unwrap() error { return e.Err }

// A part is a file of a folder, below the key=value folders of its partition.
type part struct {
	path   string
	keys   []string
	values []Cell
}

var (
	unfinishedName = regexp.MustCompile(
		`^(_temporary$|__magic|_tmp\.|\.(spark|hive)-staging)|^[^.].*\.(_COPYING_|tmp|inprogress|crdownload|partial)$`)
	// Beside such a log lie files that are no longer, or not yet, part of the table.
	logName = regexp.MustCompile(`^(_delta_log|\.hoodie|_spark_metadata)$`)
	// A marker is what a tool or an operating system leaves beside data.
	markerName = regexp.MustCompile(
		`^(\.|(_SUCCESS|_metadata|_common_metadata|__MACOSX|Thumbs\.db|desktop\.ini)$|_started_|_committed_)|\.crc$`)
)

// checkName refuses a name which shows that the files beside it are not the table.
func checkName(name string) error {
	switch {
	case unfinishedName.MatchString(name):
		return errors.New("the job that writes these files is unfinished: wait for it, or run it again")
	case logName.MatchString(name):
		return errors.New("a log says which of these files count, as in Delta Lake or Hudi: export plain files")
	}
	return nil
}

// A listing finds the parts of a folder, in the order of their names.
type listing struct {
	root    string
	info    *Info
	parts   []part
	entries int
	// finished is set if a job has marked its success.
	finished bool
}

func listParts(root string, info *Info) ([]part, error) {
	l := listing{root: root, info: info}
	if err := l.walk(part{}); err != nil {
		return nil, err
	}
	if l.parts == nil && !l.finished {
		return nil, errors.New("is a folder with no part files")
	}
	return l.parts, nil
}

func (l *listing) walk(dir part) error {
	entries, err := os.ReadDir(filepath.Join(l.root, dir.path))
	if err == nil {
		err = checkJobs(entries)
	}
	l.entries += len(entries)
	if l.entries > maxParts || len(dir.keys) > MaxDepth {
		return fmt.Errorf("the folder has more than %d files or %d levels", maxParts, MaxDepth)
	}
	for i := 0; i < len(entries) && err == nil; i++ {
		p := dir
		p.path = filepath.Join(dir.path, entries[i].Name())
		err = inPart(p.path, l.add(p, entries[i].Name()))
	}
	return err
}

func (l *listing) add(p part, name string) error {
	l.finished = l.finished || name == "_SUCCESS"
	if err := checkName(name); err != nil || markerName.MatchString(name) {
		return err
	}
	stat, err := os.Stat(filepath.Join(l.root, p.path))
	key, value, partition := strings.Cut(name, "=")
	switch {
	case err != nil:
		return err
	case stat.IsDir() && partition:
		cell := textCell(unescapeName(value))
		if value == "__HIVE_DEFAULT_PARTITION__" {
			cell = Cell{}
		}
		p.keys, p.values = append(slices.Clip(p.keys), unescapeName(key)), append(slices.Clip(p.values), cell)
		return l.walk(p)
	case name[0] == '_':
		l.info.note(fmt.Sprintf("%.80q was passed over, as Hadoop does with a name that starts with _", name))
	case stat.IsDir():
		return errors.New("a folder within a folder must be a partition, named KEY=VALUE")
	case !stat.Mode().IsRegular():
		return errors.New("this is not a plain file")
	default:
		l.parts = append(l.parts, p)
	}
	return nil
}

// checkJobs reads the marks of Databricks, which leaves the files of failed and of
// overwritten jobs in place.
func checkJobs(entries []fs.DirEntry) error {
	committed := map[string]bool{}
	for _, e := range entries {
		if job, ok := strings.CutPrefix(e.Name(), "_started_"); ok && !committed[job] { // "_c" sorts first
			return checkName("_temporary")
		} else if job, ok := strings.CutPrefix(e.Name(), "_committed_"); ok {
			committed[job] = true
		}
	}
	if len(committed) > 1 {
		return errors.New("several jobs wrote here, and may have replaced each other: export to a new folder")
	}
	return nil
}

func unescapeName(name string) string {
	if plain, err := url.PathUnescape(name); err == nil {
		return plain
	}
	return name
}

// inPart makes err a PartError, unless it is nil or is one.
func inPart(path string, err error) error {
	if _, placed := errors.AsType[*PartError](err); placed || err == nil {
		return err
	}
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return &PartError{path, err}
}
