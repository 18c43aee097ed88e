package records

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/pprc-go/pprc/internal/par"
	"github.com/pprc-go/pprc/protocol"
)

// ErrOutside reports a record beyond Options.Extent.
var ErrOutside = errors.New("outside the grid")

// Options say how files become datasets.
type Options struct {
	Distinct protocol.Distinct
	// Extent, if not nil, has the number of cells along each of the Axes.
	Extent []uint64
	// Observe, if not nil, sees every record. Calls may be concurrent.
	Observe func(Record)
}

// Load reads each file into a dataset, on all cores.
func Load(ctx context.Context, paths []string, o Options) ([]*protocol.Dataset, error) {
	// A mistyped name should not wait for the files before it.
	for _, path := range paths {
		info, err := os.Stat(path)
		if cause, ok := errors.AsType[*os.PathError](err); ok {
			return nil, fmt.Errorf("%s: %w", path, cause.Err)
		}
		if err == nil && info.IsDir() {
			return nil, fmt.Errorf("%s: is a folder, not a file", path)
		}
	}
	return par.Map(ctx, len(paths), func(i int) (*protocol.Dataset, error) {
		return load(ctx, paths[i], o)
	})
}

func load(ctx context.Context, path string, o Options) (*protocol.Dataset, error) {
	builder, err := protocol.NewBuilder(o.Distinct, Axes)
	if err != nil {
		return nil, err
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	err = ReadCSV(path, f, o.Distinct != protocol.ByLocation, func(r Record) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		for axis, extent := range o.Extent {
			if uint64(r.Cell[axis]) >= extent {
				return fmt.Errorf("%s is %d, %w of cells 0 to %d", axisNames[axis], r.Cell[axis], ErrOutside, extent-1)
			}
		}
		if o.Observe != nil {
			o.Observe(r)
		}
		return builder.Add(r.ID, r.Cell[:]...)
	})
	if err := errors.Join(err, f.Close()); err != nil {
		return nil, err
	}
	return builder.Build(), nil
}

// Extent returns the size of the smallest grid that holds all the datasets.
func Extent(datasets []*protocol.Dataset) []uint64 {
	extent := []uint64{1, 1}
	for _, d := range datasets {
		for axis, cells := range d.Extent() {
			extent[axis] = max(extent[axis], cells)
		}
	}
	return extent
}
