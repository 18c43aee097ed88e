package service

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/pprc-go/pprc/internal/net/wire"
)

// Freshness says how far a holder's records can be relied on. Every member may see it, so it
// has nothing of what or how many they are.
type Freshness struct {
	// Loaded is when the last good load ended. Failed is when a later one failed or became overdue, or zero.
	Loaded time.Time `json:"loaded,omitzero"`
	Failed time.Time `json:"load_failed,omitzero"`
	// Doubted says that the holder itself doubts that the load was whole.
	Doubted bool `json:"doubted,omitempty"`
	// Incomplete says that the load left out bad rows.
	Incomplete bool `json:"incomplete,omitempty"`
}

// Stale reports whether a count may lack records that the holder should have.
func (f Freshness) Stale() bool { return !f.Failed.IsZero() || f.Doubted }

// Worse returns the freshness of records that are partly f's and partly g's.
func (f Freshness) Worse(g Freshness) Freshness {
	if f.Loaded.IsZero() || !g.Loaded.IsZero() && g.Loaded.Before(f.Loaded) {
		f.Loaded = g.Loaded
	}
	if g.Failed.After(f.Failed) {
		f.Failed = g.Failed
	}
	f.Doubted = f.Doubted || g.Doubted
	f.Incomplete = f.Incomplete || g.Incomplete
	return f
}

// ForCaller is as [Caveats.ForCaller].
func (f Freshness) ForCaller(knowsIncomplete bool) Freshness {
	if f.Incomplete && !knowsIncomplete {
		f.Doubted, f.Incomplete = true, false
	}
	return f
}

func unixOf(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.Unix()
}

// timeOf takes another party's Unix time, which may be anything.
func timeOf(unix int64) time.Time {
	if unix <= 0 || unix >= 1<<37 {
		return time.Time{}
	}
	return time.Unix(unix, 0).UTC()
}

func (f Freshness) wire() *wire.Freshness {
	return &wire.Freshness{Loaded: unixOf(f.Loaded), Failed: unixOf(f.Failed), Doubted: f.Doubted, Incomplete: f.Incomplete}
}

func freshnessOf(f *wire.Freshness) Freshness {
	return Freshness{timeOf(f.GetLoaded()), timeOf(f.GetFailed()), f.GetDoubted(), f.GetIncomplete()}
}

func (m *metrics) watch(source Source) {
	gauge := func(name, help string, value func(Freshness) int64) {
		promauto.With(m.registry).NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help},
			func() float64 { return float64(value(source.Freshness())) })
	}
	gauge("pprc_last_load_timestamp_seconds", "When the last good load ended, or 0.",
		func(f Freshness) int64 { return unixOf(f.Loaded) })
	gauge("pprc_failed_load_timestamp_seconds", "When a load last failed or became overdue after that, or 0.",
		func(f Freshness) int64 { return unixOf(f.Failed) })
	gauge("pprc_data_stale", "1 while a load has failed or become overdue since the last good one, or that one is in doubt.",
		func(f Freshness) int64 { return map[bool]int64{true: 1}[f.Stale()] })
	gauge("pprc_data_incomplete", "1 while the records are from a load that left out bad rows.",
		func(f Freshness) int64 { return map[bool]int64{true: 1}[f.Incomplete] })
}
