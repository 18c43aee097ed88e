package experiments

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// The exported fields of these types are for the report's template.
type (
	// A panel shows one request.
	panel struct {
		Name, Settings string
		Quick          bool
		// Measured counts the points that have figures.
		Measured int
		Images   []image
		// Caveats go with every plot and table too, and Notes say what those do not show.
		Caveats, Notes []string
		Tables         []table
	}
	// A table is for readers, in the report and in LaTeX.
	table struct {
		// Name ends the name of its file.
		Name, Title string
		Header      []heading
		Lines       []tableLine
	}
	heading struct {
		Title string
		// Text means that the column has words, and not numbers.
		Text bool
	}
	tableLine struct {
		Cells []string
		// NotRun stands in place of the figures.
		NotRun string
	}
)

// Short reports whether the report shows t without a click.
func (t table) Short() bool { return len(t.Lines) <= 12 }

// panel leaves out the points that no command has asked for.
func (e experiment) panel(r request, all []row) panel {
	rows := slices.DeleteFunc(slices.Clone(all), func(r row) bool { return r.Status == leftOut })
	p := panel{Name: r.Name, Quick: r.Quick, Settings: e.fixed(r), Caveats: caveats(rows), Notes: e.notes(rows)}
	if chosen := r.Overrides.String(); chosen != "" {
		p.Name += " with " + chosen
	}
	for _, one := range rows {
		if one.Status == measured && !one.later {
			p.Measured++
		}
	}
	if len(rows) < len(all) {
		p.Notes = append(p.Notes, "Some of this experiment's points were not asked for. The CSV file marks them as left out.")
	}
	if e.timed {
		p.Tables = []table{
			e.table("time", "Time", rows, userCPU.titled("user's CPU, s", 0), holderCPU.titled("a holder's, s", 0),
				aggregatorCPU.titled("aggregator's, s", 0), cpu.titled("all CPU, s", 0), criticalPath, networked, runs),
			e.table("size", "Sizes and counts", rows, traffic, keyBytes, peakBytes, noiseBits, noiseRoom, rounds, count, trueCount, countNote),
		}
	} else {
		columns := e.columns()
		if !slices.ContainsFunc(rows, func(r row) bool { return r.Accuracy != nil && r.Accuracy.Full > 0 }) {
			// These would only repeat the MAE.
			columns = slices.DeleteFunc(columns, func(c column) bool { return c.name == maeNotFull.name || c.name == maeFullAsS.name })
		}
		p.Tables = []table{e.table("error", "Error", rows, columns...)}
	}
	p.Tables = append(p.Tables, e.settingsTable(rows))
	return p
}

// footnotes stand below each plot and LaTeX table, which are read away from the report.
func (p panel) footnotes() []string { return append([]string{p.Settings}, p.Caveats...) }

// caveats says what a reader must know to compare the rows: settings that differ by backend,
// and backends that are insecure.
func caveats(rows []row) []string {
	notes := differences(rows)
	for _, r := range rows {
		if r.Cost == nil || r.Resolved.Warning == "" {
			continue
		}
		if note := fmt.Sprintf("Insecure: %s (%s).", r.Backend, r.Resolved.Warning); !slices.Contains(notes, note) {
			notes = append(notes, note)
		}
	}
	return notes
}

// table has those of the columns that have a title and a value, after the ones that tell rows apart.
func (e experiment) table(name, title string, rows []row, columns ...column) table {
	keys := titledAndFilled(rows,
		text("", row.label).titled("protocol", 0),
		text("", func(r row) string { return r.Backend }).titled("backend", 0),
		text("", func(r row) string { return r.Placement }).titled("placement", 0),
		text("", func(r row) string { return e.sweep.format(r.at) }).titled(e.sweep.symbol, 0),
		nonZero("", func(r row) int { return r.Resolved.Hashes }).titled("K", 0))
	columns = titledAndFilled(rows, columns...)
	t := table{Name: name, Title: title}
	for _, c := range slices.Concat(keys, columns) {
		t.Header = append(t.Header, heading{c.title, c.text != nil && c.title != e.sweep.symbol})
	}
	for _, r := range rows {
		line, present := tableLine{NotRun: r.reason()}, keys
		if r.Status == measured {
			present = slices.Concat(keys, columns)
		}
		for _, c := range present {
			line.Cells = append(line.Cells, c.shown(r))
		}
		t.Lines = append(t.Lines, line)
	}
	return t
}

func titledAndFilled(rows []row, columns ...column) []column {
	return slices.DeleteFunc(slices.Clone(columns), func(c column) bool {
		return c.title == "" || !slices.ContainsFunc(rows, func(r row) bool { return c.shown(r) != "" })
	})
}

// settingsTable has a line for each series, and more where its settings change along the sweep.
func (e experiment) settingsTable(rows []row) table {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.Status != measured || r.later })
	columns := titledAndFilled(rows,
		text("", row.label).titled("protocol", 0),
		text("", func(r row) string { return r.Resolved.Predicate }).titled("predicate", 0),
		text("", func(r row) string { return r.Resolved.Sketch }).titled("sketch", 0),
		text("", func(r row) string { return cmp.Or(r.Resolved.Backend, r.Backend) }).titled("backend", 0),
		text("", func(r row) string { return r.Resolved.Parameters }).titled("parameters", 0),
		text("", func(r row) string { return r.Resolved.level() }).titled("security", 0))
	t := table{Name: "settings", Title: "Settings"}
	for _, c := range columns {
		t.Header = append(t.Header, heading{c.title, true})
	}
	var at [][]string
	for _, r := range rows {
		var cells []string
		for _, c := range columns {
			cells = append(cells, c.shown(r))
		}
		i := slices.IndexFunc(t.Lines, func(l tableLine) bool { return slices.Equal(l.Cells, cells) })
		if i < 0 {
			i, t.Lines, at = len(t.Lines), append(t.Lines, tableLine{Cells: cells}), append(at, nil)
		}
		if value := e.sweep.format(r.at); !slices.Contains(at[i], value) {
			at[i] = append(at[i], value)
		}
	}
	if e.swept() {
		t.Header = append(t.Header, heading{Title: e.sweep.symbol})
		for i := range t.Lines {
			t.Lines[i].Cells = append(t.Lines[i].Cells, strings.Join(at[i], ", "))
		}
	}
	return t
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
		{byFP.symbol, fmt.Sprint("fp = ", p.FP)},
		{bySide.symbol, fmt.Sprintf("squares of %g km", float64(p.Side)/cellsPerKm)},
	} {
		if s[0] != e.sweep.symbol {
			parts = append(parts, s[1])
		}
	}
	if others := (overrides{Hashes: p.Hashes, MaxSide: p.MaxSide, ExactUpTo: p.ExactUpTo}).String(); others != "" {
		parts = append(parts, others)
	}
	if e.timed {
		return strings.Join(parts, ", ") + "; times are medians, with 95% intervals where there were several runs."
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
	if slices.ContainsFunc(rows, func(r row) bool { return e.timed && r.countNote() != "" }) {
		notes = append(notes, "Some counts differ from the true ones, and the table of sizes and counts says why. "+
			"A false positive is a record outside the range that the predicate accepts. Encryption adds no error.")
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
		if !e.swept() {
			text.WriteString("; " + r.series())
			continue
		}
		if i > 0 && r.series() == rows[i-1].series() {
			text.WriteString(", ")
		} else {
			fmt.Fprintf(&text, "; %s at %s = ", r.series(), e.sweep.symbol)
		}
		text.WriteString(e.sweep.format(r.at))
	}
	return strings.TrimPrefix(text.String(), "; ")
}
