package table

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
)

// An archive is a zip file: a workbook, or the wrapping of a table.
type archive struct {
	files []*zip.File
	// parts has the files by their paths in lower case.
	parts    map[string]*zip.File
	unpacked int64
}

func memberPath(f *zip.File) string { return strings.ReplaceAll(f.Name, `\`, "/") }

func openArchive(src *source, opts Options, info *Info) (decoder, error) {
	size, err := src.size(MaxUnpacked)
	if err != nil {
		return nil, err
	}
	r, err := zip.NewReader(src, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, fmt.Errorf("this is a zip or xlsx file that is damaged or cut short: %w", err)
	}
	a := &archive{files: r.File, parts: map[string]*zip.File{}}
	for _, f := range r.File {
		a.parts[strings.ToLower(memberPath(f))] = f
		a.unpacked += int64(min(f.UncompressedSize64, MaxWorkbook+1)) // Package zip holds parts to it.
	}
	if a.parts[usualWorkbook] != nil || a.parts[relationsOf("")] != nil {
		if size > MaxWorkbook {
			return nil, fmt.Errorf("the file is larger than %d bytes", int64(MaxWorkbook))
		}
		if src.packed > 0 {
			size = src.packed
		}
		if err := checkUnpacked(a.unpacked, size, MaxWorkbook); err != nil {
			return nil, err
		}
		return openWorkbook(a.parts, opts, info)
	}
	if src.packed > 0 {
		return nil, errors.New("this is a zip archive within another: unpack it first")
	}
	member, err := a.table(info)
	if err != nil {
		return nil, err
	}
	inner, err := unzip(src, member, size)
	if err != nil {
		return nil, err
	}
	info.Member = member.Name
	return recognise(inner, opts, info)
}

// refuse names an archive that is a format of its own.
func (a *archive) refuse() error {
	for _, name := range slices.Sorted(maps.Keys(a.parts)) {
		switch ext := path.Ext(name); {
		case ext == ".shp":
			return errors.New("this is a zipped shapefile: convert it to GeoJSON or GeoParquet")
		case ext == ".kml":
			return errors.New("this is a KMZ file, or zipped KML: convert it to CSV or GeoJSON")
		case ext == ".gdbtable":
			return errors.New("this is a zipped geodatabase: convert it to GeoJSON or GeoParquet")
		case name == "content.xml":
			return errors.New("this is an OpenDocument file (ods): save it as xlsx or CSV")
		case name == "xl/workbook.bin":
			return errXLSB
		}
	}
	return nil
}

// paperName matches what publishers pack beside a table.
var paperName = regexp.MustCompile(`(?i)^(read_?me|licen[cs]e|copying)(\.(txt|md|html?))?$|\.pdf$`)

// table returns the only file that may be a table.
func (a *archive) table(info *Info) (only *zip.File, _ error) {
	if err := a.refuse(); err != nil {
		return nil, err
	}
	var names []string
	for _, f := range a.files {
		name := memberPath(f)
		marker := strings.HasSuffix(name, "/")
		for step := range strings.SplitSeq(path.Clean("/" + name)[1:], "/") {
			if err := checkName(step); err != nil {
				return nil, err
			}
			marker = marker || markerName.MatchString(step)
		}
		switch {
		case marker:
		case paperName.MatchString(path.Base(name)):
			info.note("the zip archive's read-me, licence and PDF files were passed over")
		default:
			only, names = f, append(names, name)
		}
	}
	switch {
	case only == nil:
		return nil, errors.New("this is a zip archive with no table in it")
	case len(names) > 1:
		return nil, fmt.Errorf("this is a zip archive of %d files, not of one table, so unpack it first: %.60q",
			len(names), names[:min(len(names), 10)])
	}
	return only, nil
}

// unzip returns a file of an archive, which is copied as a pipe is and closed with src.
func unzip(src *source, f *zip.File, packed int64) (*source, error) {
	const encrypted = 1
	if f.Flags&encrypted != 0 {
		return nil, errors.New("this is a zip archive with a password: unpack it first")
	}
	if err := checkUnpacked(int64(min(f.UncompressedSize64, MaxUnpacked+1)), packed, MaxUnpacked); err != nil {
		return nil, err
	}
	r, err := f.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return nil, errors.New("this is a zip archive packed by another method than Deflate: unpack it first")
	} else if err != nil {
		return nil, zipDamage(err)
	}
	inner := &source{cancelled: src.cancelled, pipe: unzipper{r}, packed: packed}
	src.release = append(src.release, inner.close)
	return inner, inner.startCopy()
}

// An unzipper words the errors of a file in an archive.
type unzipper struct{ r io.Reader }

func (u unzipper) Read(p []byte) (int, error) {
	n, err := u.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = zipDamage(err)
	}
	return n, err
}

func zipDamage(err error) error { return fmt.Errorf("the zip archive is damaged: %w", err) }
