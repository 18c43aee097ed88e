package generate

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/pprc-go/pprc/internal/base/atomicfile"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/protocol"
)

// A Source is the records to share among holders.
type Source struct {
	// Geo is true if Points are longitude and latitude, and false for cells.
	Geo bool
	// Points yields the same on every pass.
	Points iter.Seq2[int, [2]float64]
	// ID names the record with an index of Points.
	ID func(int) string
}

// A Split writes a CSV file for each holder into the folder Out.
type Split struct {
	Out     string
	Holders int
	Sample
}

// A Written is a holder's file.
type Written struct {
	Path string
	Rows int
}

// Check returns the error with which Write would refuse s. It refuses a folder
// with any holder's file, since one left from a larger split would pass for a
// part of this one.
func (s Split) Check() error {
	switch {
	case s.Out == "":
		return option.Errorf("`Out` must name a folder")
	case s.Holders < 1 || s.Holders > protocol.MaxAnswers:
		return option.Errorf("`Holders` must be from 1 to %d, not %d", protocol.MaxAnswers, s.Holders)
	case !(s.Share > 0 && s.Share <= 1):
		return option.Errorf("`Share` must be above 0 and at most 1, not %v", s.Share)
	}
	entries, err := os.ReadDir(s.Out)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), "holder-") && strings.HasSuffix(e.Name(), ".csv") {
			return option.Errorf("%s exists: remove the holders' files, or choose another `Out`",
				filepath.Join(s.Out, e.Name()))
		}
	}
	return nil
}

// Write writes all the files or, after an error, none.
func (s Split) Write(ctx context.Context, source Source) ([]Written, error) {
	if err := s.Check(); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(s.Out, 0o755); err != nil {
		return nil, err
	}
	var written []Written
	for holder := range s.Holders {
		w, err := s.write(ctx, source, holder)
		if err != nil {
			for _, w := range written {
				err = errors.Join(err, os.Remove(w.Path))
			}
			return nil, err
		}
		written = append(written, w)
	}
	return written, nil
}

func (s Split) write(ctx context.Context, source Source, holder int) (Written, error) {
	w := Written{Path: filepath.Join(s.Out, fmt.Sprintf("holder-%0*d.csv", len(strconv.Itoa(s.Holders)), holder+1))}
	text := bytes.NewBufferString("id,x,y\n")
	if source.Geo {
		text = bytes.NewBufferString("id,lon,lat\n")
	}
	out, holds := csv.NewWriter(text), s.Holder(holder)
	for i, p := range source.Points {
		if i%4096 == 0 && ctx.Err() != nil {
			return w, ctx.Err()
		}
		if !holds(i) {
			continue
		}
		x, y := strconv.FormatFloat(p[0], 'f', -1, 64), strconv.FormatFloat(p[1], 'f', -1, 64)
		if err := out.Write([]string{source.ID(i), x, y}); err != nil {
			return w, err
		}
		w.Rows++
	}
	out.Flush()
	return w, atomicfile.Create(w.Path, text.Bytes(), 0o644)
}
