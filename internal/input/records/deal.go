package records

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/csv"
	"errors"
	"fmt"
	"hash"
	"hash/maphash"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/par"
	"github.com/pprc-go/pprc/internal/input/table"
)

// A partWriter is one of the files that Deal writes.
type partWriter struct {
	file *os.File
	csv  *csv.Writer
	// sum is a digest of the records, and text one of what is written.
	sum     maphash.Hash
	text    hash.Hash
	label   table.Label
	labelAt int64
}

// Deal writes the good rows of a file to the empty files of parts, as CSV with a
// [table.Label] and in constant memory. A row's first record alone decides its part. Every
// column keeps its place and its text, but for the times that standAlone rewrites. The
// report's Files are the parts.
//
// Each part is then read back with the same options, since delimiters, headers
// and decimal marks are guessed from a file's first rows. Deal fails unless it
// gives the same records. With no grid to go by, it tells cells from degrees as
// Inspect does.
func Deal(ctx context.Context, path string, o Options, parts []*os.File) (Report, error) {
	f, err := Open([]string{path}, o)
	if err != nil {
		return Report{}, err
	}
	path = f.files[0].Path // without a password
	writers, pass := make([]partWriter, len(parts)), &scan{Options: o, path: path}
	var want schema
	var numeric []bool
	var writing error
	rows := 0
	err = f.files[0].use(ctx, o.Table, func(r *table.Reader) error {
		l, err := findLayout(r, o, func(d *detector) schema {
			want = d.toDeal(o)
			return want
		})
		if err == nil {
			err = r.ScanColumns() // A later column may be an axis.
		}
		if err != nil {
			return err
		}
		info := r.Info()
		pass.report.label = info.Label
		numeric, err = numericColumns(r)
		if err != nil {
			return err
		}
		for i, file := range parts {
			writing = cmp.Or(writing, writers[i].begin(file, info, l.names(info), o.Table))
		}
		fields := make([]string, info.Width)
		var h *partWriter
		row := 0
		pass.visit = func(record *Record) error {
			cells, fault := l.standAlone(pass.cells)
			if fault != nil {
				return fault
			}
			if pass.row == row {
				h.label.Records++
				l.digest(&h.sum, record, cells, numeric) // It is another end of the same row.
				return nil
			}
			h, row = &writers[record.shard(o.Distinct, len(writers))], pass.row
			rows++
			h.label.Records++
			for i, cell := range cells {
				fields[i] = field(cell)
			}
			l.digest(&h.sum, record, cells, numeric)
			writing = cmp.Or(writing, h.csv.Write(fields))
			return writing
		}
		if err := pass.rows(r, l, header{info}.every()...); err != nil {
			return err
		}
		for _, note := range r.Info().Notes {
			pass.report.Notes = append(pass.report.Notes, path+": "+note)
		}
		return pass.checkMajority()
	})
	err = errors.Join(cmp.Or(writing, err), f.Close())
	if err != nil {
		return pass.report, err
	}
	if rows < len(parts) {
		return pass.report, &Error{
			File:   path,
			Cause:  fmt.Sprintf("too few records for %d shards", len(parts)),
			Detail: fmt.Sprint(pass.report.Records),
		}
	}
	if err := writeLabels(writers, &pass.report); err != nil {
		return pass.report, err
	}
	_, err = par.Map(ctx, len(writers), func(i int) (struct{}, error) {
		if writers[i].readsBack(ctx, o, want, numeric) {
			return struct{}{}, nil
		}
		return struct{}{}, cmp.Or(ctx.Err(), error(&Error{
			File: path, Cause: fmt.Sprintf("shard %d would not be read as the same records", i),
			Hint: "state `Header` and `Columns`, and write all numbers with one decimal mark",
		}))
	})
	return pass.report, err
}

func (h *partWriter) begin(file *os.File, info table.Info, names []string, o table.Options) error {
	h.file, h.text = file, sha256.New()
	h.csv = csv.NewWriter(io.MultiWriter(file, h.text))
	h.sum.SetSeed(maphash.MakeSeed())
	var mark, declaration string
	if o.Encoding != "" {
		mark = "\uFEFF" // The mark overrules `Encoding`.
	}
	h.csv.Comma = rune(cmp.Or(info.Delimiter, ','))
	if h.csv.Comma == ' ' {
		h.csv.Comma = '\t' // Spaces cannot be declared, and a small part would not show them.
	}
	if !strings.ContainsRune(",;|\t", h.csv.Comma) {
		declaration = fmt.Sprintf("sep=%c\n", h.csv.Comma)
	}
	h.labelAt = int64(len(mark + declaration))
	h.text.Write([]byte(declaration + "\n"))
	if _, err := file.WriteString(mark + declaration + h.label.String() + "\n"); err != nil || names == nil {
		return err
	}
	return h.csv.Write(names)
}

// writeLabels fills in the labels, which depend on the text of all the parts.
func writeLabels(writers []partWriter, report *Report) error {
	all, incomplete := sha256.New(), report.LeftRowsOut() || report.label.Incomplete() || report.partial
	for i := range writers {
		h := &writers[i]
		if h.csv.Flush(); h.csv.Error() != nil {
			return h.csv.Error()
		}
		all.Write(h.text.Sum(nil))
	}
	for i := range writers {
		h := &writers[i]
		l := h.label
		l.Shard, l.Shards, l.Total, l.Split = i, len(writers), report.Records, [16]byte(all.Sum(nil))
		if incomplete {
			l = l.AsIncomplete()
		}
		l = l.WithChecksum(h.text.Sum(nil))
		if _, err := h.file.WriteAt([]byte(l.String()), h.labelAt); err != nil {
			return err
		}
		report.Files = append(report.Files, FileSize{Name: h.file.Name(), Records: l.Records, Label: l})
	}
	return nil
}

func (h *partWriter) readsBack(ctx context.Context, o Options, want schema, numeric []bool) bool {
	var sum maphash.Hash
	sum.SetSeed(h.sum.Seed())
	pass := &scan{Options: o}
	err := (&file{Source: Source{Path: h.file.Name()}}).use(ctx, o.Table, func(r *table.Reader) error {
		l, err := findLayout(r, o, func(*detector) schema { return want })
		if err != nil {
			return err
		}
		pass.visit = func(record *Record) error {
			l.digest(&sum, record, pass.cells, numeric)
			return nil
		}
		return pass.rows(r, l, header{r.Info()}.every()...)
	})
	return err == nil && sum.Sum64() == h.sum.Sum64()
}

// names returns the header of a part. CSV has no geometry and no feature id, so a
// column that would there be taken in their place, or they in its, loses its name.
func (l *layout) names(info table.Info) []string {
	if l == nil || info.Columns == nil {
		return info.Columns
	}
	h, names := header{info}, slices.Clone(info.Columns)
	var rivals []int
	if l.point != table.None && l.point == info.Geometry {
		rivals = h.named(roleLat, false)
	}
	if info.FeatureID != table.None && l.id != table.None {
		rivals = append(rivals, h.named(roleID, true)...)
	}
	for _, i := range slices.DeleteFunc(rivals, l.uses) {
		names[i] = fmt.Sprint("column_", i+1)
	}
	return names
}

// field leaves out lists and the like, which no role can use.
func field(cell table.Cell) string {
	if cell.Kind() == table.Other {
		return ""
	}
	return cell.Text()
}

// numericColumns tells the columns that an axis could read as numbers from those that are
// mostly words in the first rows. Among words, it does not matter whether 1,5 is a number.
func numericColumns(r *table.Reader) ([]bool, error) {
	h, s := header{r.Info()}, sampler{reader: r}
	r.Select(nil, h.every()...)
	rows := s.firstRows()
	numeric := make([]bool, h.Width)
	for column := range numeric {
		words := 0
		for _, row := range rows {
			if text := row[column].Text(); !isNull(text) && strings.Trim(text, "0123456789+-.,eE") != "" {
				words++
			}
		}
		numeric[column] = 2*words <= len(rows)
	}
	return numeric, s.failure
}

// digest adds a record to sum, and whatever an axis could read of its row.
func (l *layout) digest(sum *maphash.Hash, r *Record, cells []table.Cell, numeric []bool) {
	type value struct {
		column int
		text   string
		number float64
		ok     bool
	}
	maphash.WriteComparable(sum, *r)
	for i, cell := range cells {
		if text := field(cell); text != "" && i != l.id {
			v := value{column: i, text: text}
			if i < len(numeric) && numeric[i] && !slices.Contains(l.coordinates, i) {
				v.number, v.ok = cell.Float()
			}
			maphash.WriteComparable(sum, v)
		}
	}
}
