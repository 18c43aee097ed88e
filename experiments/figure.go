package experiments

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/setting"
)

// A figure is a quantity to plot against an experiment's sweep.
type figure struct {
	name, label string
	// unit divides the values.
	unit  float64
	lines []line
	// byTraffic places the marks by their traffic, and not by the sweep.
	byTraffic bool
}

// A line is a column to draw for each protocol. A figure with several has one
// protocol, and labels them.
type line struct {
	label  string
	column column
}

func figureOf(name, label string, unit float64, c column) figure {
	return figure{name: name, label: label, unit: unit, lines: []line{{column: c}}}
}

const trafficLabel = "traffic without keys, MB"

var (
	errorFigures = []figure{
		figureOf("mae", "mean absolute error", 1, mae),
		figureOf("mre", "mean relative error", 1, mre),
	}
	costFigures = []figure{
		figureOf("time", "critical path, s", 1, criticalPath),
		figureOf("network", "critical path with the network, s", 1, networked),
		figureOf("cpu", "total CPU, s", 1, cpu),
		figureOf("traffic", trafficLabel, 1e6, traffic),
	}
	schemeFigures = []figure{
		{"roles", "CPU of each role, s", 1, []line{{"user", userCPU}, {"a holder", holderCPU}, {"aggregator", aggregatorCPU}}, false},
		{"size", "size, MB", 1e6, []line{{"traffic without keys", traffic}, {"keys on all links", keyBytes}, {"peak memory", peakBytes}}, false},
		{"noise", "noise, bits", 1, []line{{"before sealing", noiseBits}, {"room for it", noiseRoom}}, false},
	}
	scriptFigure = figureOf("mae", "MAE, a full sketch as S", 1, maeFullAsS)
	priceFigure  = figure{"mae", "mean absolute error", 1, []line{{column: mae}}, true}
	rmseFigure   = figure{"rmse", "root mean square error", 1, predictions(rmse, rmseTheorem, rmseCorrected), false}
	falseFigure  = figure{
		"false-positives", "records wrongly accepted, mean", 1, predictions(wrong, wrongTheorem, wrongCorrected), false,
	}
)

const (
	measuredLabel, theoremLabel, correctedLabel = "measured", "Theorem 1", "corrected"
	laterSuffix                                 = ", later query"
)

func predictions(measured, theorem, corrected column) []line {
	return []line{{measuredLabel, measured}, {theoremLabel, theorem}, {correctedLabel, corrected}}
}

// A facet is one of the plots that stand side by side in a figure.
type facet struct {
	title  string
	curves []curve
}

type curve struct {
	label string
	marks []mark
}

// A mark is a value at the x-th place of the sweep, in the x-th row of a dot plot, or at x megabytes.
type mark struct {
	x, value float64
	// bounds is the value's interval, or nil.
	bounds *interval
	// full means that some sketches behind the value were full.
	full bool
}

var facetTitles = map[string]string{
	uniform: "ranges placed uniformly", centred: "ranges centred on records", "": "no backend",
}

func (r row) facet() string { return cmp.Or(r.Placement, r.Backend) }

func (r row) label() string {
	if r.later {
		return printable(r.Protocol) + laterSuffix
	}
	return printable(r.Protocol)
}

// chart returns f with the data of some rows. It has no facets if there is nothing to draw.
func (e experiment) chart(f figure, r request, rows []row) chart {
	c := chart{figure: f, sweep: e.sweep}
	_, c.values = e.grid(r)
	if e.swept() {
		c.facets = f.facets(rows, c.values)
		return c
	}
	var dots facet
	for _, one := range rows {
		name := printable(strings.TrimSuffix(one.label()+" on "+one.Backend, " on "))
		for _, l := range f.lines {
			m, ok := f.mark(l, one, c.values)
			if !ok {
				continue
			}
			if !slices.Contains(c.names, name) {
				c.names = append(c.names, name)
			}
			m.x = float64(slices.Index(c.names, name))
			dots.add(cmp.Or(l.label, facetTitles[one.Placement]), m)
		}
	}
	if dots.curves != nil {
		c.facets = []facet{dots}
	}
	return c
}

// facets divides the measured rows by placement or by backend. A protocol
// without a backend stands in every facet.
func (f figure) facets(rows []row, values []float64) (facets []facet) {
	keys := slices.Concat([]string{uniform, centred}, encrypting)
	for _, r := range rows {
		if r.facet() != "" && !slices.Contains(keys, r.facet()) {
			keys = append(keys, r.facet())
		}
	}
	keys = slices.DeleteFunc(keys, func(key string) bool {
		return !slices.ContainsFunc(rows, func(r row) bool { return r.Status == measured && r.facet() == key })
	})
	if len(keys) == 0 {
		keys = []string{""}
	}
	for _, key := range keys {
		family := setting.Name(key)
		one := facet{title: cmp.Or(facetTitles[key], printable(strings.ToUpper(family)+key[len(family):]))}
		for _, r := range rows {
			if r.facet() != key && r.facet() != "" {
				continue
			}
			for _, l := range f.lines {
				if m, ok := f.mark(l, r, values); ok {
					one.add(cmp.Or(l.label, r.label()), m)
				}
			}
		}
		if one.curves != nil {
			facets = append(facets, one)
		}
	}
	return facets
}

// mark returns that of a row, if it has one. Beside a prediction, a measured 0 only says that
// the trials were too few to meet a rare event, so it has none.
func (f figure) mark(l line, r row, values []float64) (_ mark, ok bool) {
	v := l.column.number(r)
	if v == nil || *v == 0 && l.label == measuredLabel || f.byTraffic && r.Cost == nil {
		return mark{}, false
	}
	m := mark{x: float64(slices.Index(values, r.at)), value: *v / f.unit}
	if f.byTraffic {
		m.x = float64(r.Cost.Bytes) / 1e6
	}
	if l.column.bounds != nil && *v > 0 {
		m.bounds = l.column.interval(r).apply(func(v float64) float64 { return v / f.unit })
	}
	m.full = l.label == "" && r.Accuracy != nil && r.Accuracy.Full > 0
	return m, true
}

func (f *facet) add(label string, m mark) {
	i := slices.IndexFunc(f.curves, func(c curve) bool { return c.label == label })
	if i < 0 {
		i, f.curves = len(f.curves), append(f.curves, curve{label: label})
	}
	f.curves[i].marks = append(f.curves[i].marks, m)
}
