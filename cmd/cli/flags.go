package cli

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/settings"
)

// The usage of the flags that give a query its size.
const (
	boxesUsage  = "`number` of boxes, up to 256, in place of a raster (default 1, or 16 for a shape without a raster)"
	rasterUsage = "a raster's `side` in pixels, a power of two from 8 to 512 " +
		"(default: the first of 128, 256, 512 with an area error within 3%)"
	pixelUsage = "a pixel's side in `cells`, a power of two (default: the least that fits)"
)

// settingsFlags are the flags that choose the protocol's settings.
type settingsFlags struct {
	chosen  settings.Settings
	profile string
}

func (f *settingsFlags) register(cmd *cobra.Command, plugins settings.Plugins) {
	s, flags := &f.chosen, cmd.Flags()
	backends, unpacked := plugins.Backend().Names(), backendsWith(plugins, func(t he.Traits) bool { return !t.Packed })
	whole := func(value **int, name, usage string) {
		flags.Func(name, usage, optional(value, strconv.Atoi, "a whole number"))
		complete(cmd, name)
	}
	number := func(value **float64, name, usage string) { numberFlag(cmd, value, name, usage) }
	choiceFlag(cmd, &s.Distinct, "distinct", settings.Distinct().Names(), "%s of what counts once: %s (default id)")
	choiceFlag(cmd, &s.IDs, "ids", settings.IDs(), idsUsage)
	choiceFlag(cmd, &s.Backend, "backend", backends,
		"%s of the encryption: %s, with any settings as in 'she(prime-bits=3072)' (default "+backends[0]+")")
	choiceFlag(cmd, &f.profile, "profile", settings.Profiles(), "%s of a set of defaults, which other flags override: %s")
	choiceFlag(cmd, &s.Predicate, "predicate", plugins.Predicate().Names(),
		"%s of the range test: %s (default prefix, or digits on "+unpacked+")")
	number(&s.FP, "fp", fmt.Sprintf("bloom: false-positive `rate` of a filter (default %v)", settings.DefaultFP))
	whole(&s.Hashes, "hashes", "bloom: `number` of hash functions, up to 16 (default 3, or 7 on "+unpacked+")")
	whole(&s.MaxSide, "max-side", fmt.Sprintf(
		"bloom: public limit on the `cells` along a side of the range (default %d)", settings.DefaultMaxSide))
	choiceFlag(cmd, &s.Sketch, "sketch", plugins.Sketch().Names(), "%s of the sketch: %s (default powersum, or linear on "+unpacked+")")
	whole(&s.ExactUpTo, "exact-up-to", fmt.Sprintf("powersum: `count` up to which answers are exact (default %d)", settings.DefaultExactUpTo))
	whole(&s.Counters, "counters", fmt.Sprintf("linear: `number` of counters (default %d)", settings.DefaultCounters))
	whole(&s.Boxes, "boxes", boxesUsage)
	whole(&s.Raster, "raster", rasterUsage)
	whole(&s.Pixel, "pixel", pixelUsage)
	number(&s.Epsilon, "epsilon", "add noise for differential privacy with this `ε` (default: exact answers)")
	number(&s.Delta, "delta", fmt.Sprintf("the `δ` that goes with --epsilon (default %v)", settings.DefaultDelta))
}

// numberFlag adds a flag whose value is nil until it is given.
func numberFlag(cmd *cobra.Command, value **float64, name, usage string) {
	textFlag(cmd, name, usage, optional(value, func(text string) (float64, error) { return strconv.ParseFloat(text, 64) }, "a number"))
}

// choiceFlag adds a flag that takes a name. The usage has a verb for the word "name",
// and one for the valid names.
func choiceFlag(cmd *cobra.Command, value *string, name string, valid []string, usage string) {
	textFlag(cmd, name, fmt.Sprintf(usage, "`name`", strings.Join(valid, ", ")), func(text string) error {
		*value = text
		if text == "" {
			return errors.New("choose from " + strings.Join(valid, ", "))
		}
		return nil
	}, valid...)
}

// backendsWith names the backends that have a trait, as "a or b".
func backendsWith(plugins settings.Plugins, has func(he.Traits) bool) string {
	var names []string
	for _, backend := range plugins.Backend().Values() {
		if traits := backend.Traits(); has(traits) {
			names = append(names, traits.Name)
		}
	}
	return strings.Join(names, " or ")
}

// optional returns the setter of a flag whose value is nil until it is given.
func optional[T int | float64](value **T, parse func(string) (T, error), expected string) func(string) error {
	return func(text string) error {
		v, err := parse(text)
		if err != nil {
			return errors.New("expected " + expected)
		}
		*value = &v
		return nil
	}
}

// parsed is optional for a value whose parser has its own words for an error.
func parsed[T any](value **T, parse func(string) (T, error)) func(string) error {
	return func(text string) error {
		v, err := parse(text)
		*value = &v
		return err
	}
}

// textFlag adds a flag that is handed to set, and for which the shell offers
// the given values and no file names.
func textFlag(cmd *cobra.Command, name, usage string, set func(string) error, values ...string) {
	cmd.Flags().Func(name, usage, set)
	complete(cmd, name, values...)
}

// complete has the shell offer these values for a flag, and no file names.
func complete(cmd *cobra.Command, flag string, values ...string) {
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

const idsUsage = "%s of how ids are compared: %s (default text)"
