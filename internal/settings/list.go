package settings

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/setting"
)

// A List is the values of one option, the built-in ones first.
type List[T any] struct {
	option string
	values []T
	name   func(T) string
	// describe returns the name with all settings.
	describe func(T) string
}

// configurable is he.Configurable, protocol.ConfigurablePredicate or protocol.ConfigurableSketch.
type configurable[T any] interface {
	With(name, value string) (T, error)
}

// Values returns all that can be chosen.
func (l List[T]) Values() []T { return l.values }

// Names returns what Find takes, without any settings.
func (l List[T]) Names() []string {
	names := make([]string, len(l.values))
	for i, v := range l.values {
		names[i] = l.name(v)
	}
	return names
}

// Find returns the value of a name, which may have settings: name(a=1,b=2).
func (l List[T]) Find(text string) (T, error) {
	value, _, err := l.find(text)
	return value, err
}

// hasSettings reports whether text is more than a name. That of a plug-in may have a parenthesis.
func (l List[T]) hasSettings(text string) bool {
	return setting.Name(text) != text && !slices.Contains(l.Names(), text)
}

// find also returns the one way to write text: with only the settings that differ from those of
// the bare name, in the order in which they are printed.
func (l List[T]) find(text string) (value T, shortest string, err error) {
	name := text
	if l.hasSettings(text) {
		name = setting.Name(text)
	}
	i := slices.Index(l.Names(), name)
	switch {
	case i < 0:
		return value, "", unknown(l.option, name, l.Names())
	case name == text:
		return l.values[i], name, nil
	}
	value, changed, err := l.configure(l.values[i], text)
	if err != nil {
		return value, "", option.Errorf("`%s` %q: %w", l.option, text, err)
	}
	return value, setting.Format(name, changed), nil
}

// configure gives value the settings in text, and returns those that it then prints differently.
func (l List[T]) configure(value T, text string) (_ T, changed []setting.Setting, err error) {
	asked, err := setting.Parse(text)
	if err != nil || asked == nil {
		return value, nil, err
	}
	name := l.name(value)
	fixed := fmt.Errorf("%s takes no settings", name)
	before, _ := setting.Parse(l.describe(value)) // What prints another form has none.
	for _, s := range asked {
		own, ok := any(value).(configurable[T])
		switch {
		case !ok || before == nil:
			return value, nil, fixed
		case !slices.Contains(setting.Names(before), s.Name):
			return value, nil, setting.Unknown(s.Name, setting.Names(before)...)
		}
		value, err = own.With(s.Name, s.Value)
		if err != nil {
			return value, nil, err
		}
		// A plug-in that embeds another value has that one's With, which would leave the plug-in out.
		if any(value) == nil || l.name(value) != name {
			return value, nil, fixed
		}
	}
	after, err := setting.Parse(l.describe(value))
	return value, slices.DeleteFunc(after, func(s setting.Setting) bool { return slices.Contains(before, s) }), err
}

func (l List[T]) check() error {
	if slices.ContainsFunc(l.values, func(v T) bool { return any(v) == nil }) {
		return option.Errorf("a plug-in for `%s` is nil", l.option)
	}
	names := l.Names()
	for i, name := range names {
		if name == "" || slices.Contains(names[:i], name) {
			return option.Errorf("a plug-in for `%s` has the name %q, which is empty or taken", l.option, name)
		}
	}
	return nil
}

func unknown(name, value string, valid []string) error {
	return option.Errorf("unknown `%s` %q: choose from %s", name, value, strings.Join(valid, ", "))
}
