package federation

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/pprc-go/pprc/internal/settings"
)

// Version is the format of a new file. All earlier versions are read too.
const Version = 2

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
// that version can take any role. It also sets the defaults that were different then.
func (f *File) checkVersion() error {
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

// Upgrade moves the file in dir to the present Version, and leaves one alone that has it. The
// terms stay the same otherwise, as reading a file makes the defaults of its version explicit.
func Upgrade(ctx context.Context, dir string, plugins settings.Plugins) (f *File, changed bool, err error) {
	errCurrent := errors.New("nothing to change")
	_, err = Edit(ctx, dir, plugins, func(found *File) error {
		f = found
		if f.Version == Version {
			return errCurrent
		}
		f.Version = Version
		return nil
	})
	if errors.Is(err, errCurrent) {
		return f, false, nil
	}
	return f, err == nil, err
}
