package experiments

import "encoding/json"

const (
	// formatV1 is formatV2 with one run for each timed point, and no intervals.
	formatV1 = "pprc experiments v1"
	// formatV2 has no chosen or resolved settings, and no times by role.
	formatV2 = "pprc experiments v2"
)

// readers read a line in each format as an entry of today's.
var readers = map[string]func(line []byte, e *entry) error{
	formatV1:      readV1,
	formatV2:      readV2,
	journalFormat: func(line []byte, e *entry) error { return json.Unmarshal(line, e) },
}

func readV2(line []byte, e *entry) error {
	err := json.Unmarshal(line, e)
	e.Point.nameLookUps()
	return err
}

// nameLookUps keeps an older run of the paper's set-up on BFV from passing for one with
// two-step look-ups, by naming the setting that it had. p may be nil.
func (p *point) nameLookUps() {
	if p != nil && p.timed() && p.method == (method{pprcPaper, defaultBackend}) {
		p.Backend = autoSteps
	}
}

// A timingV1 is a timing in formatV1.
type timingV1 struct {
	Critical float64 `json:"critical_path_seconds"`
	CPU      float64 `json:"cpu_seconds"`
	totals
}

func readV1(line []byte, e *entry) error {
	var old struct {
		entry
		Outcome *struct {
			outcome
			Cost  *timingV1 `json:"cost"`
			Later *timingV1 `json:"later"`
		} `json:"outcome"`
	}
	if err := json.Unmarshal(line, &old); err != nil {
		return err
	}
	*e = old.entry
	e.Point.nameLookUps()
	if old.Outcome == nil {
		return nil
	}
	upgrade := func(t *timingV1) *timing {
		if t == nil {
			return nil
		}
		if e.Point != nil && e.Point.Protocol == tva {
			t.Servers = 3
		}
		return &timing{Critical: []float64{t.Critical}, CPU: []float64{t.CPU}, totals: t.totals}
	}
	e.Outcome = &old.Outcome.outcome
	e.Outcome.Cost, e.Outcome.Later = upgrade(old.Outcome.Cost), upgrade(old.Outcome.Later)
	return nil
}
