package experiments

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pprc-go/pprc/internal/base/setting"

	"github.com/pprc-go/pprc/he/schemes"
	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/study/lineup"
)

// A size is the scale of a whole run.
type size struct {
	records, trials, repeat int
}

// defaultBudget is the same under Quick, where it lets the slowest protocol finish.
const defaultBudget = 2 * time.Minute

func sizeFor(quick bool) size {
	if quick {
		return size{records: 10_000, trials: 10, repeat: 1}
	}
	return size{records: 200_000, trials: 2000, repeat: 3}
}

// The settings that an experiment does not vary: the paper's, and smaller ones
// for the encrypted runs under Quick.
var (
	paperPoint = point{Holders: 10, Share: 0.1, Counters: defaults.Counters, Side: defaults.MaxSide, FP: defaults.FP}
	quickPoint = point{Holders: 2, Share: 0.05, Counters: 64, Side: 50, FP: 1e-2}
)

const cellsPerKm = 50

// scriptCounters is S in the authors' script, where the paper says 2,048.
const scriptCounters = 8192

// A sweep is a setting and its values, in order of rising cost.
type sweep struct {
	// symbol is short and ASCII, for progress.
	symbol, label string
	values, quick []float64
	set           func(*point, float64)
	format        func(float64) string
}

func plain(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

func power(v float64) string { return fmt.Sprintf("1e%.0f", math.Log10(v)) }

var (
	byHolders = sweep{
		"I", "holders, I", []float64{5, 10, 15, 20}, []float64{2, 3},
		func(p *point, v float64) { p.Holders = int(v) }, plain,
	}
	byShare = sweep{
		"P", "share of the records at each holder, P", []float64{0.05, 0.1, 0.15, 0.2}, []float64{0.05, 0.1},
		func(p *point, v float64) { p.Share = v }, plain,
	}
	byCounters = sweep{
		"S", "counters, S", []float64{1024, 2048, 3072, 4096}, []float64{64, 128},
		func(p *point, v float64) { p.Counters = int(v) }, plain,
	}
	bySize = sweep{
		byCounters.symbol, byCounters.label, []float64{512, 2048, scriptCounters},
		byCounters.quick, byCounters.set, plain,
	}
	byRecords = sweep{
		"records", "records in the whole set", []float64{1e4, 1e5, 1e6, 1e7}, []float64{1e3, 1e4},
		func(p *point, v float64) { p.Records = int(v) }, power,
	}
	bySide = sweep{
		"km", "side of the range, km", []float64{1, 2, 3, 4, 5}, []float64{1, 2},
		func(p *point, km float64) { p.Side = int(km * cellsPerKm) }, plain,
	}
	byFP = sweep{
		"fp", "false-positive rate of a filter, fp", []float64{1e-2, 1e-3, 1e-4, 1e-5, 1e-6}, []float64{1e-2, 1e-4},
		func(p *point, v float64) { p.FP = v }, power,
	}
	// unswept is for an experiment that compares its series at one point.
	unswept = sweep{values: []float64{0}, quick: []float64{0}, set: func(*point, float64) {}, format: plain}
)

// on returns each protocol on each backend.
func on(backends []string, protocols ...string) (methods []method) {
	for _, protocol := range protocols {
		for _, backend := range backends {
			methods = append(methods, method{protocol, backend})
		}
	}
	return methods
}

// The protocols that the paper's experiments list: those of package baselines,
// and those of package lineup.
const (
	pprcDefault = "pprc"
	pprcPaper   = lineup.PaperPPRC
	pprcLinear  = lineup.LinearPPRC
	pprcSmall   = lineup.SmallPPRC
	llCorrected = lineup.CorrectedLL
	rcc         = "rcc"
	lcCount     = "lc-count"
	fmCount     = "fm-count"
	llCount     = "ll-count"
	tva         = "tva"
	dataPrivate = "data-private"
)

var (
	paperBackend, defaultBackend = schemes.Paper().Traits().Name, schemes.Default().Traits().Name
	encrypting                   = lineup.Backends(nil)
	// twoStep is the default backend as pprcPaper has it. autoSteps is what it had in
	// versions 1 and 2 of the journal.
	twoStep, autoSteps = defaultBackend + "(lookups=two-step)", defaultBackend + "(lookups=auto)"
)

var (
	paperOnSHE = on([]string{paperBackend}, pprcPaper)
	// priceable are the estimators that can run encrypted.
	priceable = slices.Concat([]method{{pprcDefault, defaultBackend}},
		on([]string{paperBackend}, pprcPaper, rcc, fmCount, llCount),
		on([]string{defaultBackend}, pprcLinear, pprcSmall))
	estimators = slices.Concat(priceable, on([]string{paperBackend}, llCorrected))
	bothPPRC   = on(encrypting, pprcDefault, pprcPaper)
	everyone   = append(on(encrypting, pprcDefault, pprcPaper, rcc, lcCount, fmCount, llCount, dataPrivate),
		method{Protocol: tva})
)

type experiment struct {
	Experiment
	sweep   sweep
	methods []method
	figures []figure
	// timed has encrypted runs in place of trials, and priced has one beside them, for its traffic.
	timed, priced bool
	// adjust, if not nil, changes paperPoint.
	adjust func(*point)
}

// swept reports whether e varies a setting.
func (e experiment) swept() bool { return e.sweep.symbol != "" }

func ofError(name, summary string, s sweep, methods []method, figures []figure) experiment {
	return experiment{Experiment: Experiment{name, summary}, sweep: s, methods: methods, figures: figures}
}

func ofCost(name, summary string, s sweep, methods []method, adjust func(*point)) experiment {
	return experiment{Experiment{name, summary}, s, methods, costFigures, true, false, adjust}
}

// costScale generates its own data, and costSchemes compares the backends at equal settings.
const costScale, costSchemes = "cost-scale", "cost-schemes"

// schemesHashes is K in costSchemes. It is the paper's on BFV.
const schemesHashes = 3

// quickSchemesSide keeps the filters so short that the backends on stock Lattigo take seconds.
const quickSchemesSide = 10

var catalogue = []experiment{
	ofError("accuracy-holders", "MAE and MRE against the number of holders, I", byHolders, estimators, errorFigures),
	ofError("accuracy-share", "MAE and MRE against each holder's share of the records, P", byShare, estimators, errorFigures),
	ofError("accuracy-counters", "MAE and MRE against the sketch's counters, S", byCounters, estimators, errorFigures),
	ofError("accuracy-fp", "MAE and MRE against the Bloom filter's false-positive rate, fp", byFP, estimators[:2], errorFigures),
	{
		Experiment: Experiment{"accuracy-traffic", "MAE against the traffic of an encrypted run, as S grows"},
		sweep:      bySize, methods: priceable, figures: []figure{priceFigure}, priced: true,
	},
	{
		Experiment: Experiment{"accuracy-script", "MAE against I, with the authors' script's counters and scoring"},
		sweep:      byHolders, methods: paperOnSHE, figures: []figure{scriptFigure},
		adjust: func(p *point) { p.Counters = scriptCounters },
	},
	ofError("accuracy-settings", "MAE and MRE of each chosen predicate and sketch, side by side", unswept, estimators[:2], errorFigures),
	ofError("predicted-error", "Measured error beside Theorem 1 and its correction, against S", byCounters, paperOnSHE, []figure{rmseFigure}),
	ofError("predicted-fp", "Measured false positives beside Theorem 1 and its correction, against fp", byFP, paperOnSHE, []figure{falseFigure}),
	ofCost("cost-holders", "Time and traffic against I", byHolders, everyone, nil),
	ofCost("cost-share", "Time and traffic against P", byShare, everyone, nil),
	ofCost("cost-counters", "Time and traffic against S", byCounters, everyone, nil),
	ofCost(costScale, "Time and traffic against the number of uniform records", byRecords, everyone, nil),
	ofCost("cost-bfv", "Time and traffic against P on BFV", byShare,
		append(on([]string{defaultBackend}, pprcDefault, pprcPaper, rcc), method{Protocol: tva}),
		func(p *point) { p.Holders, p.Counters = 20, 1024 }),
	ofCost("cost-side", "Time and traffic against the side of the range", bySide, bothPPRC, nil),
	ofCost("cost-fp", "Time and traffic against fp", byFP, on(encrypting, pprcPaper), nil),
	{
		Experiment: Experiment{costSchemes, "Time by role, traffic, keys, memory and noise of every backend, at equal settings"},
		sweep:      unswept, methods: on(lineup.AllBackends(nil), pprcPaper), figures: schemeFigures, timed: true,
		// With the paper's holders and filters, the backends on stock Lattigo would outlast the budget.
		adjust: func(p *point) { p.Holders, p.Share, p.FP, p.Side = 2, 0.05, 1e-2, cellsPerKm },
	},
}

// named takes the name of an experiment in the catalogue.
func named(name string) experiment {
	return catalogue[slices.IndexFunc(catalogue, func(e experiment) bool { return e.Name == name })]
}

// admits reports whether e takes a method that it does not list. A variation of
// PPRC goes wherever pprcDefault does, another protocol wherever rcc does, and
// another backend wherever a protocol is timed on both the paper's and the default.
// A backend with settings is also timed wherever it is without them.
func (e experiment) admits(m method) bool {
	if slices.Contains(e.methods, m) {
		return false
	}
	like := m.Protocol
	if strings.HasPrefix(like, variation) {
		like = pprcDefault
		if e.Name == costSchemes {
			like = pprcPaper
		}
	} else if !slices.Contains(builtIn.protocols, like) {
		like = rcc
	}
	lists := func(backend string) bool { return slices.Contains(e.methods, method{like, backend}) }
	switch {
	case m.Backend == "":
		return slices.ContainsFunc(encrypting, lists)
	case slices.Contains(encrypting, m.Backend):
		return lists(m.Backend)
	}
	return e.timed && (lists(setting.Name(m.Backend)) || lists(paperBackend) && lists(defaultBackend))
}

// A request is an experiment on one set of data.
type request struct {
	Experiment string    `json:"experiment"`
	Name       string    `json:"name"`
	Data       string    `json:"data"`
	Records    int       `json:"records,omitempty"`
	Quick      bool      `json:"quick,omitempty"`
	Trials     int       `json:"trials,omitempty"`
	Overrides  overrides `json:"settings,omitzero"`
}

// A sweepPoint is a point of an experiment, at one value of its sweep.
type sweepPoint struct {
	point
	at float64
}

// encrypted returns the encrypted run with the settings of a point in an accuracy sweep.
func (s sweepPoint) encrypted() sweepPoint {
	s.Placement, s.Trials = "", 0
	return s
}

// grid returns the fixed settings of r, and the values of the one that varies.
func (e experiment) grid(r request) (point, []float64) {
	base, values := paperPoint, e.sweep.values
	if r.Quick && (e.timed || e.priced) {
		base, values = quickPoint, e.sweep.quick
	} else if e.adjust != nil {
		e.adjust(&base)
	}
	if e.Name == costSchemes {
		base.Hashes, base.Probed = schemesHashes, true
		if r.Quick {
			base.Side = quickSchemesSide
		}
	}
	r.Overrides.apply(&base)
	base.Data, base.Records, base.Trials = r.Data, r.Records, r.Trials
	return base, values
}

// sweepPoints returns the points of r, series after series.
func (e experiment) sweepPoints(r request, all ...series) (points []sweepPoint) {
	base, values := e.grid(r)
	placements := []string{uniform, centred}
	if e.timed {
		placements = []string{""}
	}
	for _, placement := range placements {
		base.Placement = placement
		for _, s := range all {
			for _, v := range values {
				e.sweep.set(&base, v)
				points = append(points, sweepPoint{base.under(s), v})
			}
		}
	}
	return points
}
