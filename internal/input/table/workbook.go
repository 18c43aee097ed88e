package table

import (
	"archive/zip"
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"strconv"
	"strings"
)

// A workbook holds what the sheets of an xlsx file share.
type workbook struct {
	parts    map[string]*zip.File
	sheets   []sheetEntry
	strings  []string
	dates    []bool // by style
	date1904 bool
	notation notation
}

type sheetEntry struct {
	name, part string
	hidden     bool
}

func openWorkbook(src *source, opts Options, info *Info) (decoder, error) {
	size, err := src.size(MaxWorkbook)
	if err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(src, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, fmt.Errorf("this is a zip or xlsx file that is damaged or cut short: %w", err)
	}
	b := &workbook{parts: map[string]*zip.File{}}
	var unpacked int64
	for _, f := range archive.File {
		b.parts[strings.ToLower(strings.ReplaceAll(f.Name, `\`, "/"))] = f
		unpacked += int64(min(f.UncompressedSize64, MaxWorkbook+1)) // Package zip holds parts to it.
	}
	if b.parts["xl/workbook.xml"] == nil {
		return nil, b.refuse()
	}
	if err := checkUnpacked(unpacked, size, MaxWorkbook); err != nil {
		return nil, err
	}
	if err := b.load(); err != nil {
		return nil, err
	}
	info.Format = XLSX
	return b.choose(opts, info)
}

func (b *workbook) refuse() error {
	for name := range b.parts {
		if path.Ext(name) == ".shp" {
			return errors.New("this is a zipped shapefile: convert it to GeoJSON or GeoParquet")
		}
	}
	switch {
	case b.parts["content.xml"] != nil:
		return errors.New("this is an OpenDocument file (ods): save it as xlsx or CSV")
	case b.parts["xl/workbook.bin"] != nil:
		return errors.New("this is an xlsb workbook: save it as xlsx or CSV")
	}
	return errors.New("this is a zip archive, not a workbook: unpack it first")
}

func (b *workbook) choose(opts Options, info *Info) (decoder, error) {
	var names []string
	position, _ := strconv.Atoi(opts.Sheet) // 0 is no position
	for i, s := range b.sheets {
		if names = append(names, s.name); strings.EqualFold(s.name, opts.Sheet) {
			position = i + 1
		}
	}
	if opts.Sheet != "" && (position < 1 || position > len(names)) {
		return nil, fmt.Errorf("there is no sheet %q: the sheets are %.40q", opts.Sheet, names)
	}
	var chosen *gridTable
	for i, s := range b.sheets {
		if position != i+1 && (position != 0 || s.hidden) {
			continue
		}
		trial := *info
		trial.Sheet = s.name
		t, sample, err := layOut(&sheet{book: b, part: s.part}, opts.Header, &trial)
		if err != nil {
			return nil, fmt.Errorf("sheet %q: %w", s.name, err)
		}
		// Most rows of a cover sheet have neither numbers nor points.
		data := commonest(sample, countValues) > 0
		if data || chosen == nil || chosen.info.Width == 0 {
			chosen, b.notation = t, guessNotation(sample, 0)
		}
		if data {
			break
		}
	}
	if chosen == nil {
		return nil, fmt.Errorf("no sheet is visible: the sheets are %.40q", names)
	}
	*info, chosen.info = *chosen.info, info
	info.DecimalComma = b.notation != decimalPoint
	if position == 0 && len(names) > 1 {
		info.note(fmt.Sprintf("sheet %q was read; the sheets are %.40q", info.Sheet, names))
	}
	return chosen, chosen.rewind()
}

func (b *workbook) load() error {
	targets := map[string]string{}
	var stringsPart, stylesPart string
	err := b.walk("xl/_rels/workbook.xml.rels", func(_ *xmlPart, e xml.StartElement) error {
		target, absolute := strings.CutPrefix(attribute(e, "Target"), "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		switch path.Base(attribute(e, "Type")) {
		case "worksheet":
			targets[attribute(e, "Id")] = target
		case "sharedStrings":
			stringsPart = target
		case "styles":
			stylesPart = target
		}
		return nil
	})
	if err != nil {
		return err
	}
	err = b.walk("xl/workbook.xml", func(_ *xmlPart, e xml.StartElement) error {
		switch part := targets[attribute(e, "id")]; {
		case e.Name.Local == "workbookPr" && attribute(e, "date1904") != "":
			b.date1904, _ = strconv.ParseBool(attribute(e, "date1904")) // false unless it says true
		case e.Name.Local == "sheet" && part != "":
			state := attribute(e, "state")
			b.sheets = append(b.sheets, sheetEntry{attribute(e, "name"), part, state != "" && state != "visible"})
		}
		return nil
	})
	return errors.Join(err, b.loadStyles(stylesPart), b.walk(stringsPart, func(p *xmlPart, e xml.StartElement) error {
		if e.Name.Local != "si" {
			return nil
		}
		text, err := p.text()
		b.strings = append(b.strings, text)
		return err
	}))
}

// formatLiterals are the parts of a number format that show no digit.
var formatLiterals = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)

func (b *workbook) loadStyles(part string) error {
	custom := map[int]bool{}
	section := ""
	return b.walk(part, func(p *xmlPart, e xml.StartElement) error {
		id, _ := strconv.Atoi(attribute(e, "numFmtId")) // 0 is General
		switch {
		case p.depth == 2:
			section = e.Name.Local
		case section == "numFmts":
			custom[id] = strings.ContainsAny(formatLiterals.ReplaceAllString(attribute(e, "formatCode"), ""), "dyDY")
		case section == "cellXfs" && e.Name.Local == "xf":
			date, found := custom[id]
			// Times of day and durations stay numbers.
			builtIn := id >= 14 && id <= 17 || id == 22 || id >= 27 && id <= 31 || id == 36 || id >= 50 && id <= 58
			b.dates = append(b.dates, date || !found && builtIn)
		}
		return nil
	})
}

// walk visits the elements of a part, if there is a name.
func (b *workbook) walk(name string, visit func(*xmlPart, xml.StartElement) error) error {
	if name == "" {
		return nil
	}
	p, err := b.open(name)
	for err == nil {
		var token xml.Token
		token, err = p.token()
		if e, ok := token.(xml.StartElement); ok {
			err = visit(p, e)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

func (b *workbook) open(name string) (*xmlPart, error) {
	f := b.parts[strings.ToLower(name)]
	if f == nil {
		return nil, fmt.Errorf("the workbook is damaged: it lacks %.80q", name)
	}
	r, err := f.Open() // It holds nothing but memory.
	if err != nil {
		return nil, fmt.Errorf("the workbook is damaged: %w", err)
	}
	p := &xmlPart{input: io.LimitedReader{R: r}}
	p.decoder = xml.NewDecoder(bufio.NewReader(&p.input))
	return p, nil
}
