package experiments

import (
	"cmp"
	"slices"
	"strings"
)

// A figure is a quantity to plot against an experiment's sweep.
type figure struct {
	name, label string
	// unit divides the values.
	unit  float64
	lines []line
}

// A line is a column to draw for each protocol. A figure with several has one
// protocol, and labels them.
type line struct {
	label  string
	column column
}

var (
	errorFigures = []figure{
		{"mae", "mean absolute error", 1, []line{{column: mae}}},
		{"mre", "mean relative error", 1, []line{{column: mre}}},
	}
	costFigures = []figure{
		{"time", "critical path, s", 1, []line{{column: criticalPath}}},
		{"cpu", "total CPU, s", 1, []line{{column: cpu}}},
		{"traffic", "traffic without keys, MB", 1e6, []line{{column: traffic}}},
	}
	rmseFigure  = figure{"rmse", "root mean square error", 1, predictions(rmse, rmseTheorem, rmseCorrected)}
	falseFigure = figure{"false-positives", "records wrongly accepted, mean", 1, predictions(wrong, wrongTheorem, wrongCorrected)}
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

// A mark is a value at the x-th place of the sweep.
type mark struct {
	x     int
	value float64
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
		one := facet{title: cmp.Or(facetTitles[key], strings.ToUpper(printable(key)))}
		for _, r := range rows {
			if r.facet() != key && r.facet() != "" {
				continue
			}
			for _, l := range f.lines {
				if v := l.column.number(r); v != nil {
					full := l.label == "" && r.Accuracy != nil && r.Accuracy.Full > 0
					one.add(cmp.Or(l.label, r.label()), mark{slices.Index(values, r.at), *v / f.unit, full})
				}
			}
		}
		if one.curves != nil {
			facets = append(facets, one)
		}
	}
	return facets
}

func (f *facet) add(label string, m mark) {
	i := slices.IndexFunc(f.curves, func(c curve) bool { return c.label == label })
	if i < 0 {
		i, f.curves = len(f.curves), append(f.curves, curve{label: label})
	}
	f.curves[i].marks = append(f.curves[i].marks, m)
}
