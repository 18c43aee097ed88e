package records

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/input/pgurl"
	"github.com/pprc-go/pprc/internal/input/table"
)

// ErrOutside is wrapped by the Error of a record that is not on the grid.
var ErrOutside = errors.New("outside the grid")

// An Error is a fault in a file, or in one of its rows. It may show what the
// file holds, until [Redact] takes that out.
type Error struct {
	File string
	// Part is the path of the file within File, if that is a folder.
	Part string
	// Line is the row's place from 1, counted in Unit: "line", "row", "record"
	// or "feature". It is 0 for a fault of the whole file.
	Line int
	Unit string
	// Cause is the same for all rows with the same fault.
	Cause string
	// Detail quotes values or the names of columns. It may be empty.
	Detail string
	// Hint says what to change. It may be empty.
	Hint string

	// redactedHint stands for a Hint that names columns, as a header may be a record.
	redactedHint string
	kind         faultKind
	wrapped      error
}

// A faultKind says whether `SkipInvalid` may leave out a row with the fault.
type faultKind uint8

const (
	// ofRow may be left out.
	ofRow faultKind = iota
	// ofFile shows in a row, but puts the others in doubt.
	ofFile
	// mirrored, for swapped coordinates, and notDegrees are faults of the file when most rows have them.
	mirrored
	notDegrees
)

func (k faultKind) misplaces() bool { return k == mirrored || k == notDegrees }

// Place names the file and the row, as in "a.csv:3" or "a.geojson: feature 3".
func (e *Error) Place() string {
	switch {
	case e.Line == 0:
		return e.path()
	case e.Unit == "line":
		return fmt.Sprintf("%s:%d", e.path(), e.Line)
	}
	return fmt.Sprintf("%s: %s %d", e.path(), e.Unit, e.Line)
}

func (e *Error) path() string {
	if e.Part == "" {
		return e.File
	}
	return filepath.Join(e.File, e.Part)
}

// partitionValue matches the value in the name of a KEY=VALUE folder.
var partitionValue = regexp.MustCompile(`=[^` + regexp.QuoteMeta(string(filepath.Separator)) + `]*`)

// redact removes what the file holds.
func (e *Error) redact() {
	e.Detail, e.Part, e.Hint = "", partitionValue.ReplaceAllString(e.Part, "=*"), cmp.Or(e.redactedHint, e.Hint)
}

func (e *Error) Error() string {
	text := e.Place() + ": " + e.Cause
	if e.Detail != "" {
		text += ": " + e.Detail
	}
	if e.Hint != "" {
		text += "\nhint: " + e.Hint
	}
	return text
}

func (e *Error) Unwrap() error { return e.wrapped }

// Redact returns an error with the file, line, cause and hint of the Error in
// err, and nothing of what the file holds. It returns any other err as it is.
func Redact(err error) error {
	e, ok := errors.AsType[*Error](err)
	if !ok {
		return err
	}
	safe := *e
	safe.redact()
	return &safe
}

// causeOf matches the start of a reader's error: its place, and its cause up to
// a colon or a quotation. What follows may come from the file.
var causeOf = regexp.MustCompile(`^(?:(line|row|record|feature) (\d+): )?([^:"'` + "`" + `]*)`)

// fileError makes err an Error of the file.
func fileError(path string, err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*Error](err); ok {
		e.File = path
		return e
	}
	if e, ok := errors.AsType[*table.DatabaseError](err); ok {
		return &Error{File: path, Cause: e.Cause, Detail: e.Detail, Hint: e.Hint}
	}
	var part string
	if cause, ok := errors.AsType[*table.PartError](err); ok {
		part, err = cause.Part, cause.Err
	}
	if cause, ok := errors.AsType[*os.PathError](err); ok && cause.Path == path {
		err = cause.Err
	}
	text := err.Error()
	m := causeOf.FindStringSubmatch(text)
	e := &Error{File: pgurl.Name(path), Part: part, Unit: m[1], Cause: m[3], wrapped: sentinel{err}}
	e.Line, _ = strconv.Atoi(m[2]) // 0 if there is none
	if detail, ok := strings.CutPrefix(text[len(m[0]):], ": "); ok || detail == "" {
		e.Detail = detail
	} else {
		e.Cause, e.Detail = "cannot be read", m[3]+detail
	}
	return e
}

// A sentinel answers errors.Is for an error whose text must stay hidden.
type sentinel struct{ err error }

func (sentinel) Error() string          { return "redacted" }
func (s sentinel) Is(target error) bool { return errors.Is(s.err, target) }
