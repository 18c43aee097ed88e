package settings

import (
	"cmp"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/setting"
	"github.com/pprc-go/pprc/protocol"
)

// Expand moves the settings of a built-in predicate and sketch from their names to the fields that
// they have in s, so that bloom(hashes=3) is the same as bloom with Hashes of 3.
func (s Settings) Expand() (Settings, error) {
	var builtIn Plugins
	if setting.Name(s.Predicate) == Bloom {
		predicate, err := builtIn.Predicate().Find(s.Predicate)
		bloom, _ := predicate.(protocol.Bloom)
		err = cmp.Or(err,
			merge(&s.FP, "FP", bloom.FalsePositive, s.Predicate),
			merge(&s.Hashes, "Hashes", bloom.Hashes, s.Predicate),
			merge(&s.MaxSide, "MaxSide", bloom.MaxSide, s.Predicate),
		)
		if err != nil {
			return s, err
		}
		s.Predicate = Bloom
	}
	if name := setting.Name(s.Sketch); name == Linear || name == PowerSum {
		sketch, err := builtIn.Sketch().Find(s.Sketch)
		linear, _ := sketch.(protocol.Linear)
		powerSum, _ := sketch.(protocol.PowerSum)
		err = cmp.Or(err,
			merge(&s.Counters, "Counters", linear.Counters, s.Sketch),
			merge(&s.ExactUpTo, "ExactUpTo", powerSum.ExactUpTo, s.Sketch),
		)
		if err != nil {
			return s, err
		}
		s.Sketch = name
	}
	return s, nil
}

// merge gives a field the value that text has for it, which is 0 if it has none.
func merge[T int | float64](field **T, name string, value T, text string) error {
	switch {
	case value == 0:
	case *field == nil:
		*field = &value
	case **field != value:
		return option.Errorf("`%s` %v clashes with %s: give the setting once", name, **field, text)
	}
	return nil
}
