package federation

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// Version is the format of a new file. All earlier versions are read too.
const Version = 3

// Rounds describes how the parties of a federation carry out a query.
type Rounds struct {
	// Guarded means the rounds of a [protocol.Charter], in which a user signs each query for the keys
	// of all holders. In the other rounds the holders trust the aggregator.
	Guarded bool
	// MaskAnswers is how many of the [protocol.MaxAnswers] in a sum are taken by one holder's masks.
	MaskAnswers int
	enforcers   []Role
}

// Rounds returns those of the file's version.
func (f *File) Rounds() Rounds {
	if f.Version == 1 {
		return Rounds{enforcers: []Role{Aggregator}}
	}
	return Rounds{Guarded: true, MaskAnswers: 1, enforcers: []Role{Aggregator, Holder}}
}

// Enforces reports whether the services in a role check each user's key, budget and rate themselves.
func (f *File) Enforces(role Role) bool { return slices.Contains(f.Rounds().enforcers, role) }

// checkVersion refuses what the file's version does not have, so that the release which introduced
// that version can take any role. It also sets what follows from the version, and the defaults that
// were different then.
func (f *File) checkVersion() error {
	f.Grid.Extended = f.Version >= 3
	if feature := f.featureOfVersion3(); f.Version < 3 && feature != "" {
		return option.Hint(fmt.Errorf("%s needs version 3 of the file", feature), "undo that change, and run 'pprc upgrade' first")
	}
	if f.Version > 1 {
		return nil
	}
	s := &f.Settings
	if s.Predicate == settings.Prefix || s.Raster != nil || s.Pixel != nil || f.Grid.Zones != nil {
		return errors.New("the prefix predicate, rasters and zones need version 2 of the file")
	}
	if s.IDs != "" && s.IDs != settings.IDs()[0] {
		return errors.New("ids other than text need version 2 of the file")
	}
	s.Predicate = cmp.Or(s.Predicate, settings.Digits)
	return nil
}

// featureOfVersion3 names something in f that earlier versions do not have, or is "".
func (f *File) featureOfVersion3() string {
	switch space := f.Grid; {
	case space.TimeZone != nil:
		return "a time zone"
	case space.Spatial() == 0:
		return "a grid with no extent, area or zones"
	case space.RowCoordinates()+len(space.Axes) > protocol.MaxAxes:
		return fmt.Sprintf("a grid of over %d axes", protocol.MaxAxes)
	case slices.ContainsFunc(space.Axes, isSet):
		return "an axis of listed values, or of a part of a time,"
	case slices.ContainsFunc(space.Axes, func(a grid.Axis) bool { return grid.Months(a.Step) > 0 }):
		return "a step of months"
	case f.Policy.MaxPairs != 0:
		return "max-pairs"
	case f.Plugins.Parameters(f.Settings) != nil:
		return "a name with settings, " + f.Plugins.Parameters(f.Settings)[0] + ","
	case f.Plugins.IsNewBackend(f.Settings.Backend):
		return "the backend " + f.Settings.Backend
	}
	return ""
}

func isSet(a grid.Axis) bool { return a.Kind.IsSet() }
