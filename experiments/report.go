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

	"github.com/pprc-go/pprc/internal/base/setting"

	"github.com/pprc-go/pprc/he/schemes"
	"github.com/pprc-go/pprc/internal/base/atomicfile"
	"github.com/pprc-go/pprc/internal/study/machine"
)

const reportName, plotsName, tablesName = "report.html", "plots", "tables"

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
		// Claims has the findings that could be judged, and Unjudged counts the others.
		Claims   table
		Unjudged int
		// Sizes has the counters of the series.
		Sizes    map[string]string
		Sections []section
	}
	section struct {
		Experiment
		Panels []panel
	}
	image struct {
		Source template.URL
		Label  string
	}
)

// results are the points of a journal, under a model of the links that may be nil.
type results struct {
	*journal
	links *network
}

// write writes the CSV files, plots and report of the journal's requests.
func (j results) write(ctx context.Context, dir string) error {
	for _, name := range []string{plotsName, tablesName} {
		if err := os.MkdirAll(filepath.Join(dir, name), 0o755); err != nil {
			return err
		}
	}
	findings := j.findings()
	if err := writeCSV(filepath.Join(dir, summaryName), summaryLines(findings)); err != nil {
		return err
	}
	page := j.reportHeader(findings)
	if err := page.Claims.writeLaTeX(filepath.Join(dir, tablesName) + string(filepath.Separator)); err != nil {
		return err
	}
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
	page.Claims = claimsTable(findings)
	page.Unjudged = len(findings) - len(page.Claims.Lines)
	for _, name := range encrypting {
		uses := func(s series) bool { return setting.Name(s.Backend) == name }
		if warning := schemes.ByName(name).Traits().Warning; warning != "" && slices.ContainsFunc(j.series(), uses) {
			page.Warnings = append(page.Warnings, fmt.Sprintf("The backend %s is insecure: %s.", name, warning))
		}
	}
	if j.links != nil {
		page.Network = j.links.String()
	}
	page.Sizes = map[string]string{"script": short(scriptCounters)}
	for _, m := range estimators {
		page.Sizes[m.Protocol] = short(float64(builtIn.resolve(paperPoint.under(builtIn.series(m))).Counters))
	}
	for _, s := range j.series() {
		if !slices.Contains(everyone, s.method) && !slices.Contains(estimators, s.method) &&
			!slices.Contains(named(costSchemes).methods, s.method) {
			page.Added = append(page.Added, point{method: s.method}.series())
		}
	}
	return page
}

func describe(m machine.Machine) string {
	return fmt.Sprintf("%s, %d cores, %s/%s, %s, %s kernels", cmp.Or(m.CPU, "unknown processor"), m.Cores, m.OS, m.Arch, m.Go, m.Kernels)
}

// write writes the CSV file, the tables and the plots of e, if it has been asked for.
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
		p, stem := e.panel(r, rows), e.Name+"-"+fileStem(r, stems)
		var err error
		p.Images, err = e.draw(filepath.Join(dir, plotsName, stem), r, p, rows)
		if err != nil {
			return s, err
		}
		for _, t := range p.Tables {
			if err := t.writeLaTeX(filepath.Join(dir, tablesName, stem+"-"), p.footnotes()...); err != nil {
				return s, err
			}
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
	for _, one := range r.Overrides.list() {
		base += notInFileNames.ReplaceAllString(strings.ToLower(fmt.Sprintf("-%s-%g", one.symbol, one.value)), "-")
	}
	stem := base
	for n := 2; taken[stem]; n++ {
		stem = fmt.Sprintf("%s-%d", base, n)
	}
	taken[stem] = true
	return stem
}

// draw writes each plot of a panel as SVG and as PDF.
func (e experiment) draw(stem string, r request, p panel, rows []row) (images []image, _ error) {
	for _, f := range e.figures {
		c := e.chart(f, r, rows)
		c.title, c.notes = fmt.Sprintf("%.50s: %s", r.Name, f.label), p.footnotes()
		path := stem + "-" + f.name
		if c.facets == nil {
			// A plot under an earlier command's network would now mislead.
			if err := cmp.Or(remove(path+".svg"), remove(path+".pdf")); err != nil {
				return nil, err
			}
			continue
		}
		svg, svgErr := c.svg()
		pdf, pdfErr := c.pdf()
		if err := cmp.Or(svgErr, pdfErr); err != nil {
			return nil, err
		}
		if err := cmp.Or(atomicfile.Replace(path+".svg", svg, 0o644), atomicfile.Replace(path+".pdf", pdf, 0o644)); err != nil {
			return nil, err
		}
		images = append(images, image{template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg)), c.title})
	}
	return images, nil
}

// remove removes a file, if it is there.
func remove(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// writeLaTeX writes t to a file that starts with stem, or removes that file if t is empty.
func (t table) writeLaTeX(stem string, notes ...string) error {
	path := stem + t.Name + ".tex"
	if len(t.Lines) == 0 {
		return remove(path)
	}
	return atomicfile.Replace(path, t.latex(notes...), 0o644)
}
