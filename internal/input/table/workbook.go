package table

import (
	"archive/zip"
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
	formats  []timeFormat // by style
	date1904 bool
	notation notation
}

type sheetEntry struct {
	name, part string
	hidden     bool
}

// usualWorkbook is where Excel puts the list of sheets.
const usualWorkbook = "xl/workbook.xml"

var errXLSB = errors.New("this is an xlsb workbook: save it as xlsx or CSV")

func openWorkbook(parts map[string]*zip.File, opts Options, info *Info) (decoder, error) {
	b := &workbook{parts: parts}
	main, err := b.mainPart()
	if err == nil {
		err = b.load(main)
	}
	if err != nil {
		return nil, err
	}
	info.Format = XLSX
	return b.choose(opts, info)
}

// mainPart returns the part that lists the sheets.
func (b *workbook) mainPart() (main string, err error) {
	if b.parts[usualWorkbook] != nil {
		return usualWorkbook, nil
	}
	err = b.relations("", func(kind, _, target string) {
		if kind == "officeDocument" {
			main = target
		}
	})
	switch {
	case err != nil:
		return "", err
	case path.Ext(main) == ".bin":
		return "", errXLSB
	case main == "" || strings.HasPrefix(main, "word/") || strings.HasPrefix(main, "ppt/"):
		return "", errors.New("this is an Office document, but not a workbook")
	}
	return main, nil
}

// relationsOf returns the part with the links of a part, or with those of the file for "".
func relationsOf(part string) string {
	dir, name := path.Split(part)
	return dir + "_rels/" + name + ".rels"
}

func (b *workbook) relations(part string, visit func(kind, id, target string)) error {
	return b.walk(relationsOf(part), func(_ *xmlPart, e xml.StartElement) error {
		target, absolute := strings.CutPrefix(attribute(e, "Target"), "/")
		if !absolute {
			target = path.Join(path.Dir(part), target)
		}
		visit(path.Base(attribute(e, "Type")), attribute(e, "Id"), target)
		return nil
	})
}

func (b *workbook) choose(opts Options, info *Info) (decoder, error) {
	var names []string
	position, _ := strconv.Atoi(opts.Sheet) // 0 is no position
	for i, s := range b.sheets {
		names = append(names, s.name)
		if strings.EqualFold(s.name, opts.Sheet) {
			position = i + 1
		}
	}
	if opts.Sheet != "" && (position < 1 || position > len(names)) {
		return nil, fmt.Errorf("there is no sheet %q: the sheets are %.40q", opts.Sheet, names)
	}
	var chosen sheetTable
	for i, s := range b.sheets {
		if position != i+1 && (position != 0 || s.hidden) {
			continue
		}
		trial := *info
		trial.Sheet = s.name
		cells := &sheet{book: b, part: s.part}
		t, sample, err := layOut(cells, opts.Header, &trial)
		if err != nil {
			return nil, fmt.Errorf("sheet %q: %w", s.name, err)
		}
		// Most rows of a cover sheet have neither numbers nor points.
		data := commonest(sample, countValues) > 0
		if data || chosen.sheet == nil || chosen.info.Width == 0 {
			chosen, b.notation = sheetTable{t, cells}, guessNotation(sample, 0)
		}
		if data {
			break
		}
	}
	if chosen.sheet == nil {
		return nil, fmt.Errorf("no sheet is visible: the sheets are %.40q", names)
	}
	*info, chosen.info = *chosen.info, info
	info.DecimalComma = b.notation != decimalPoint
	if position == 0 && len(names) > 1 {
		info.note(fmt.Sprintf("sheet %q was read; the sheets are %.40q", info.Sheet, names))
	}
	return chosen, chosen.rewind()
}

func (b *workbook) load(main string) error {
	targets := map[string]string{}
	var stringsPart, stylesPart string
	err := b.relations(main, func(kind, id, target string) {
		switch kind {
		case "worksheet":
			targets[id] = target
		case "sharedStrings":
			stringsPart = target
		case "styles":
			stylesPart = target
		}
	})
	if err != nil {
		return err
	}
	err = b.walk(main, func(_ *xmlPart, e xml.StartElement) error {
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

// A timeFormat is what a number format shows of a time. Without a date, as a time of day or
// a duration, the value stays a number.
type timeFormat struct{ date, clock bool }

func builtInFormat(id int) timeFormat {
	return timeFormat{
		date:  id >= 14 && id <= 17 || id == 22 || id >= 27 && id <= 31 || id == 36 || id >= 50 && id <= 58,
		clock: id >= 18 && id <= 22 || id >= 32 && id <= 35 || id >= 45 && id <= 47,
	}
}

func (b *workbook) loadStyles(part string) error {
	custom := map[int]timeFormat{}
	section := ""
	return b.walk(part, func(p *xmlPart, e xml.StartElement) error {
		id, _ := strconv.Atoi(attribute(e, "numFmtId")) // 0 is General
		switch {
		case p.depth == 2:
			section = e.Name.Local
		case section == "numFmts":
			code := formatLiterals.ReplaceAllString(attribute(e, "formatCode"), "")
			custom[id] = timeFormat{date: strings.ContainsAny(code, "dyDY"), clock: strings.ContainsAny(code, "hH:")}
		case section == "cellXfs" && e.Name.Local == "xf":
			shows, found := custom[id]
			if !found {
				shows = builtInFormat(id)
			}
			b.formats = append(b.formats, shows)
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
	return newXMLPart(r), nil
}
