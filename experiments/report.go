package experiments

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"encoding/base64"
	"errors"
	"fmt"
	"html/template"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/he/schemes"
	"github.com/pprc-go/pprc/internal/base/atomicfile"
	"github.com/pprc-go/pprc/internal/study/machine"
)

const reportName, plotsName = "report.html", "plots"

//go:embed report.html.tmpl
var reportTemplate string

// The exported fields of these types are for the template.
type (
	report struct {
		Seed             uint64
		Version, Machine string
		// Added names the series that the catalogue does not list.
		Added []string
		// Warnings are those of the built-in backends, and Network describes the links, if any.
		Warnings  []string
		Network   string
		Tolerance float64
		// Claims has the cells of each finding, and Sizes the counters of the series.
		Claims   [][]string
		Sizes    map[string]string
		Sections []section
	}
	section struct {
		Experiment
		Panels []panel
	}
	// A panel shows one request.
	panel struct {
		Name, Settings string
		Quick          bool
		Images         []image
		Notes, Header  []string
		Lines          []tableLine
	}
	image struct {
		Source template.URL
		Label  string
	}
	tableLine struct {
		Cells []string
		// NotRun stands in place of the figures.
		NotRun string
	}
)

// results are the points of a journal, under a model of the links that may be nil.
type results struct {
	*journal
	links *network
}

// write writes the CSV files, plots and report of the journal's requests.
func (j results) write(ctx context.Context, dir string) error {
	if err := os.MkdirAll(filepath.Join(dir, plotsName), 0o755); err != nil {
		return err
	}
	findings := j.findings()
	if err := writeCSV(filepath.Join(dir, summaryName), summaryLines(findings)); err != nil {
		return err
	}
	page := j.reportHeader(findings)
	for _, e := range catalogue {
		s, err := e.write(ctx, dir, j)
		if err != nil {
			return err
		}
		if s.Panels != nil {
			page.Sections = append(page.Sections, s)
		}
	}
	layout, err := template.New(reportName).Parse(reportTemplate)
	if err != nil {
		return err
	}
	var out bytes.Buffer
	if err := layout.Execute(&out, page); err != nil {
		return err
	}
	return atomicfile.Replace(filepath.Join(dir, reportName), out.Bytes(), 0o644)
}

// reportHeader returns the report without its sections.
func (j results) reportHeader(findings []finding) report {
	page := report{Seed: j.Seed, Version: cmp.Or(j.Version, "unknown"), Machine: describe(j.Machine)}
	page.Tolerance = tolerance
	for _, f := range findings {
		page.Claims = append(page.Claims, f.cells())
	}
	for _, name := range encrypting {
		if warning := schemes.ByName(name).Traits().Warning; warning != "" {
			page.Warnings = append(page.Warnings, fmt.Sprintf("The backend %s is insecure: %s.", name, warning))
		}
	}
	if j.links != nil {
		page.Network = j.links.String()
	}
	page.Sizes = map[string]string{"script": short(scriptCounters)}
	for _, m := range estimators {
		page.Sizes[m.Protocol] = short(float64(builtIn.size(paperPoint.under(builtIn.series(m)))))
	}
	for _, s := range j.series() {
		if !slices.Contains(everyone, s.method) && !slices.Contains(estimators, s.method) {
			page.Added = append(page.Added, point{method: s.method}.series())
		}
	}
	return page
}

func describe(m machine.Machine) string {
	return fmt.Sprintf("%s, %d cores, %s/%s, %s, %s kernels", cmp.Or(m.CPU, "unknown processor"), m.Cores, m.OS, m.Arch, m.Go, m.Kernels)
}

// write writes the CSV file and the plots of e, if it has been asked for.
func (e experiment) write(ctx context.Context, dir string, j results) (section, error) {
	s, stems := section{Experiment: e.Experiment}, map[string]bool{}
	var all []row
	for _, r := range j.requests {
		if r.Experiment != e.Name {
			continue
		}
		if err := ctx.Err(); err != nil {
			return s, err
		}
		rows := j.rows(e, r)
		p := e.panel(r, rows)
		var err error
		p.Images, err = e.draw(filepath.Join(dir, plotsName, e.Name+"-"+fileStem(r, stems)), r, rows)
		if err != nil {
			return s, err
		}
		all, s.Panels = append(all, rows...), append(s.Panels, p)
	}
	if all == nil {
		return s, nil
	}
	return s, writeCSV(filepath.Join(dir, e.Name+".csv"), tableLines(e.columns(), all))
}

var notInFileNames = regexp.MustCompile(`[^a-z0-9]+`)

// fileStem returns a part of a file name for r that is not yet taken.
func fileStem(r request, taken map[string]bool) string {
	base := notInFileNames.ReplaceAllString(strings.ToLower(strings.TrimSuffix(r.Name, filepath.Ext(r.Name))), "-")
	base = cmp.Or(strings.Trim(base[:min(len(base), 40)], "-"), "data")
	if r.Quick {
		base += "-quick"
	}
	stem := base
	for n := 2; taken[stem]; n++ {
		stem = fmt.Sprintf("%s-%d", base, n)
	}
	taken[stem] = true
	return stem
}

func (e experiment) draw(stem string, r request, rows []row) (images []image, _ error) {
	_, values := e.grid(r)
	for _, f := range e.figures {
		facets := f.facets(rows, values)
		if facets == nil {
			// A plot under an earlier command's network would now mislead.
			if err := os.Remove(stem + "-" + f.name + ".svg"); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return nil, err
			}
			continue
		}
		title := fmt.Sprintf("%.50s: %s", r.Name, f.label)
		svg, err := drawFigure(title, f, facets, e.sweep, values)
		if err != nil {
			return nil, err
		}
		if err := atomicfile.Replace(stem+"-"+f.name+".svg", svg, 0o644); err != nil {
			return nil, err
		}
		images = append(images, image{template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg)), title})
	}
	return images, nil
}

func (e experiment) panel(r request, rows []row) panel {
	p := panel{Name: r.Name, Quick: r.Quick, Settings: e.fixed(r), Notes: e.notes(rows)}
	p.Header = []string{"protocol", map[bool]string{true: "backend", false: "placement"}[e.timed], e.sweep.symbol}
	columns := slices.DeleteFunc(e.columns(), func(c column) bool {
		return c.title == "" || !slices.ContainsFunc(rows, func(r row) bool { return c.number(r) != nil })
	})
	for _, c := range columns {
		p.Header = append(p.Header, c.title)
	}
	for _, one := range rows {
		line := tableLine{Cells: []string{one.label(), one.facet(), e.sweep.format(one.at)}, NotRun: one.reason()}
		for _, c := range columns {
			if one.Status == measured {
				line.Cells = append(line.Cells, c.cell(one, short)+c.interval(one).suffixText())
			}
		}
		p.Lines = append(p.Lines, line)
	}
	return p
}

// fixed lists the settings that do not vary.
func (e experiment) fixed(r request) string {
	p, _ := e.grid(r)
	var parts []string
	for _, s := range [][2]string{
		{byRecords.symbol, short(float64(p.Records)) + " records"},
		{byHolders.symbol, fmt.Sprint("I = ", p.Holders)},
		{byShare.symbol, fmt.Sprint("P = ", p.Share)},
		{byCounters.symbol, fmt.Sprint("S = ", p.Counters)},
		{byFP.symbol, "fp = " + power(p.FP)},
		{bySide.symbol, fmt.Sprintf("squares of %d km", p.Side/cellsPerKm)},
	} {
		if s[0] != e.sweep.symbol {
			parts = append(parts, s[1])
		}
	}
	if e.timed {
		return strings.Join(parts, ", ") + "; times are medians of the runs in the table."
	}
	return fmt.Sprintf("%s; %d trials a point.", strings.Join(parts, ", "), p.Trials)
}

// notes says what the plots do not show: points that were not run, full sketches
// and empty ranges.
func (e experiment) notes(rows []row) (notes []string) {
	var reasons []string
	missing, full, empty := map[string][]row{}, map[string]int{}, map[string]int{}
	for _, r := range rows {
		if r.Accuracy != nil {
			full[r.Placement], empty[r.Placement] = max(full[r.Placement], r.Accuracy.Full), max(empty[r.Placement], r.Accuracy.Empty)
		}
		if reason := r.note(); reason != "" && !r.later {
			if missing[reason] == nil {
				reasons = append(reasons, reason)
			}
			missing[reason] = append(missing[reason], r)
		}
	}
	for _, reason := range reasons {
		notes = append(notes, fmt.Sprintf("Not run (%s): %s.", reason, e.list(missing[reason])))
	}
	for _, placement := range []string{uniform, centred} {
		if n := full[placement]; n > 0 {
			notes = append(notes, fmt.Sprintf("With %s, up to %d of a point's %d trials had a full sketch. "+
				"MAE and MRE take their estimate as S·ln S; figures marked “not full”, and RMSE, leave them out.",
				facetTitles[placement], n, rows[0].Trials))
		}
		if n := empty[placement]; n > 0 {
			notes = append(notes, fmt.Sprintf("With %s, up to %d of a point's %d ranges were empty. MRE leaves them out.",
				facetTitles[placement], n, rows[0].Trials))
		}
	}
	return notes
}

// list names rows, series after series.
func (e experiment) list(rows []row) string {
	var text strings.Builder
	for i, r := range rows {
		if i > 0 && r.series() == rows[i-1].series() {
			text.WriteString(", ")
		} else {
			fmt.Fprintf(&text, "; %s at %s = ", r.series(), e.sweep.symbol)
		}
		text.WriteString(e.sweep.format(r.at))
	}
	return strings.TrimPrefix(text.String(), "; ")
}
