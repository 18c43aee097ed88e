package federation

import (
	"context"
	"errors"
	"fmt"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/settings"
)

// An Upgraded is what [Upgrade] has done.
type Upgraded struct {
	File *File
	// From is the version that the file had.
	From int
	// NewOffsets says that the offsets of the time zone were written afresh.
	NewOffsets bool
}

// Upgrade moves the file in dir to the present Version, and gives its time zone any offsets that it
// lacks. It leaves alone a file that needs neither, and one that could not run afterwards.
func Upgrade(ctx context.Context, dir string, plugins settings.Plugins) (u Upgraded, err error) {
	errCurrent := errors.New("nothing to change")
	addOffsets := func(f *File) error {
		u.NewOffsets = f.Grid.TimeZone != nil && f.checkOffsets() != nil
		if !u.NewOffsets {
			return nil
		}
		return f.SetTimeZone(f.Grid.TimeZone.Name)
	}
	_, err = edit(ctx, dir, plugins, addOffsets, func(f *File) error {
		u.File, u.From = f, f.Version
		if f.Version == Version && !u.NewOffsets {
			return errCurrent
		}
		if f.Version < 3 {
			f.Policy.MaxPairs = defaults.MaxPairs
		}
		// The settings stay the same, as reading a file makes the defaults of its version explicit.
		f.Version = Version
		if _, err := f.Protocols(); err != nil {
			return fmt.Errorf("%s is left as it was, since it could not run at version %d: %w", Path(dir), Version, err)
		}
		return nil
	})
	if errors.Is(err, errCurrent) {
		return u, nil
	}
	return u, err
}
