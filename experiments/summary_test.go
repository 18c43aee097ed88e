package experiments

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// invent adds a request to j, with the outcomes that give returns.
func invent(j *journal, r request, give func(sweepPoint) outcome) {
	j.apply(entry{Request: &r})
	e := named(r.Experiment)
	for _, s := range e.sweepPoints(r, builtIn.seriesOf(e)...) {
		if o := give(s); o.Status != "" {
			j.outcomes[s.point] = o
		}
	}
}

func TestClaimsAreJudged(t *testing.T) {
	j := &journal{outcomes: map[point]outcome{}}
	errs := func(s sweepPoint) outcome {
		v := map[string]float64{pprcPaper: 48, rcc: 48 * s.at, fmCount: 96}[s.Protocol]
		if s.Placement == centred {
			v = 1
		} else if v == 0 || s.Protocol == fmCount && s.at > 10 {
			return outcome{}
		}
		a := &accuracy{MAE: &v, Intervals: intervals{MAE: &interval{v * 0.9, v * 1.1}}}
		return outcome{Status: measured, Accuracy: a}
	}
	invent(j, request{"accuracy-holders", "My-Gowalla.csv", "aa", 1000, false, 2000, overrides{}}, errs)
	invent(j, request{"accuracy-holders", "yelp.csv", "bb", 1000, true, 10, overrides{}}, errs)
	invent(j, request{"cost-bfv", "brightkite.csv", "cc", 5, false, 0, overrides{}}, func(s sweepPoint) outcome {
		cost := &timing{Critical: []float64{10 * s.at}, CPU: []float64{1}, totals: totals{Bytes: 1e6, Rounds: 4}}
		if s.Protocol == tva {
			cost = &timing{Critical: []float64{2}, CPU: []float64{1}, totals: totals{Bytes: 3e6, Rounds: 1000, Servers: 3}}
		}
		return outcome{Status: measured, Cost: cost}
	})
	lines := func(links *network) (all []string) {
		for _, line := range summaryLines(results{j, links}.findings()) {
			all = append(all, strings.Join(slices.Delete(line, 2, 3), "|"))
		}
		return all
	}
	const set = "|My-Gowalla.csv (1,000 records)|"
	require.Subset(t, lines(nil), []string{
		"MAE at I = 5" + set + "23.65|48|43.2|52.8|does not hold|",
		"MAE at I = 10" + set + "38.93|48|43.2|52.8|holds|unsettled: the interval has both verdicts",
		"MAE at I = 20" + set + "51.31|48|43.2|52.8|holds|",
		"MAE of rcc over PPRC's, mean over I" + set + "19.07|12.5|10.2273|15.2778|does not hold|" +
			"unsettled: the interval has both verdicts",
		"MAE of fm-count over PPRC's, mean over I" + set + "1.93|2|1.63636|2.44444|holds|only I = 5, 10",
		"MAE of ll-count over PPRC's, mean over I" + set + "2.73||||not run|",
		"MAE of rcc over PPRC's, mean over I|yelp|55.79||||not run|",
		"Traffic on BFV, most over P, MB|brightkite.csv (5 records)|500|1|1|1|holds|",
		"Time of tva over PPRC's on BFV, most over P|brightkite.csv (5 records)|17.7|4|||does not hold|",
	})
	// (2 + 100 + 1) / (0.5 + 0.4 + 1)
	require.Contains(t, lines(&network{8e6, 100 * time.Millisecond}),
		"Time of tva over PPRC's on BFV, most over P|brightkite.csv (5 records)|17.7|54.2105|||holds|")
}

func TestEveryClaimCanBeJudged(t *testing.T) {
	j := &journal{outcomes: map[point]outcome{}}
	for _, c := range claims() {
		r, o := request{Experiment: c.experiment, Name: c.data, Data: c.data}, outcome{Status: measured}
		if named(c.experiment).timed {
			o.Cost = &timing{Critical: []float64{1}, CPU: []float64{1}, totals: totals{Bytes: 1}}
		} else {
			r.Trials, o.Accuracy = 1, &accuracy{MAE: new(1.0), MAEFullAsS: new(1.0)}
		}
		invent(j, r, func(sweepPoint) outcome { return o })
	}
	for _, f := range (results{journal: j}).findings() {
		require.NotEqual(t, notRun, f.verdict, f.text)
		require.Empty(t, f.notes, f.text)
	}
}

func TestARareEventIsNotPlottedAsZero(t *testing.T) {
	j, e := &journal{outcomes: map[point]outcome{}}, named("predicted-fp")
	r := request{Experiment: e.Name, Trials: 10}
	invent(j, r, func(s sweepPoint) outcome {
		seen := map[float64]float64{1e-2: 5, 1e-4: 0.1}[s.at]
		return outcome{Status: measured, Accuracy: &accuracy{False: compared{&seen, &s.at, &s.at}}}
	})
	curves := falseFigure.facets(results{journal: j}.rows(e, r), byFP.values)[0].curves
	require.Equal(t, curve{measuredLabel, []mark{{x: 0, value: 5}, {x: 2, value: 0.1}}}, curves[0])
	require.Len(t, curves[1].marks, 5)
}
