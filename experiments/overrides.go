package experiments

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/settings"
)

// overrides are the settings that [Options] gives to every series that has them, on every
// backend. Zero leaves a setting to the experiment, or to the backend's default.
type overrides struct {
	FP        float64 `json:"fp,omitempty"`
	Hashes    int     `json:"hashes,omitempty"`
	MaxSide   int     `json:"max_side,omitempty"`
	Counters  int     `json:"counters,omitempty"`
	ExactUpTo int     `json:"exact_up_to,omitempty"`
}

func (o Options) overrides() overrides {
	return overrides{o.FP, o.Hashes, o.MaxSide, o.Counters, o.ExactUpTo}
}

func (o overrides) apply(p *point) {
	p.FP, p.Counters, p.Hashes = cmp.Or(o.FP, p.FP), cmp.Or(o.Counters, p.Counters), cmp.Or(o.Hashes, p.Hashes)
	p.MaxSide, p.ExactUpTo = o.MaxSide, o.ExactUpTo
}

// without drops the setting that s varies.
func (o overrides) without(s sweep) overrides {
	switch s.symbol {
	case byFP.symbol:
		o.FP = 0
	case byCounters.symbol:
		o.Counters = 0
	}
	return o
}

// An override is one of the settings, under its option's name and its symbol in the results.
type override struct {
	option, symbol string
	value          float64
}

// list returns those that are set.
func (o overrides) list() []override {
	return slices.DeleteFunc([]override{
		{"FP", "fp", o.FP},
		{"Hashes", "K", float64(o.Hashes)},
		{"MaxSide", "max-side", float64(o.MaxSide)},
		{"Counters", "S", float64(o.Counters)},
		{"ExactUpTo", "exact-up-to", float64(o.ExactUpTo)},
	}, func(one override) bool { return one.value == 0 })
}

// String is empty if nothing is set.
func (o overrides) String() string {
	var parts []string
	for _, one := range o.list() {
		parts = append(parts, fmt.Sprintf("%s = %s", one.symbol, plain(one.value)))
	}
	return strings.Join(parts, ", ")
}

// check refuses values that no predicate or sketch takes.
func (o overrides) check() error {
	_, err := settings.Plugins{}.Resolve(settings.Settings{
		Predicate: settings.Bloom, FP: given(o.FP), Hashes: given(o.Hashes), MaxSide: given(o.MaxSide),
		Sketch: settings.Linear, Counters: given(o.Counters),
	})
	if err == nil {
		_, err = settings.Plugins{}.Resolve(settings.Settings{Sketch: settings.PowerSum, ExactUpTo: given(o.ExactUpTo)})
	}
	return err
}

// checkUsed refuses a setting that none of the jobs has, which would else be ignored in silence.
func (o overrides) checkUsed(jobs []job) error {
	for _, one := range o.list() {
		uses := func(j job) bool {
			at := overrides{j.FP, j.Hashes, j.MaxSide, j.Counters, j.ExactUpTo}
			return slices.Contains(j.Overrides.list(), one) && slices.Contains(at.list(), one)
		}
		if !slices.ContainsFunc(jobs, uses) {
			return option.Errorf("`%s` applies to no point: these experiments vary it, or these series do not have it", one.option)
		}
	}
	return nil
}

// given returns nil for zero.
func given[T int | float64](value T) *T {
	if value == 0 {
		return nil
	}
	return &value
}
