package experiments

import "encoding/json"

// formatV1 has one run for each timed point, and no intervals.
const formatV1 = "pprc experiments v1"

// A timingV1 is a timing in formatV1.
type timingV1 struct {
	Critical float64 `json:"critical_path_seconds"`
	CPU      float64 `json:"cpu_seconds"`
	totals
}

// readV1 reads a line in formatV1 as an entry of today's format.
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
		return &timing{[]float64{t.Critical}, []float64{t.CPU}, t.totals}
	}
	e.Outcome = &old.Outcome.outcome
	e.Outcome.Cost, e.Outcome.Later = upgrade(old.Outcome.Cost), upgrade(old.Outcome.Later)
	return nil
}
