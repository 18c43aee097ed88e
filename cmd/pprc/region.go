package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/records"
	"github.com/pprc-go/pprc/protocol"
)

// regionFlags are the flags that say where to count, and on what grid. Each
// field is nil until its flag is given.
type regionFlags struct {
	box    protocol.Box
	extent []uint64
}

func (f *regionFlags) register(cmd *cobra.Command) {
	cmd.Flags().Func("range", "the cells to count, `X1:X2,Y1:Y2`, both ends included (required)", func(text string) (err error) {
		if f.box != nil {
			return errors.New("a count has one range")
		}
		f.box, err = parseRange(text)
		return err
	})
	cmd.Flags().Func("extent", "the grid's size in cells, `X,Y` (default: the smallest that holds the files)", func(text string) (err error) {
		f.extent, err = parseExtent(text)
		return err
	})
	complete(cmd, "range")
	complete(cmd, "extent")
}

// parseRange reads X1:X2,Y1:Y2.
func parseRange(text string) (protocol.Box, error) {
	parts := strings.Split(text, ",")
	if len(parts) != records.Axes {
		return nil, errors.New("expected X1:X2,Y1:Y2, such as 587:686,857:956")
	}
	var box protocol.Box
	for _, part := range parts {
		first, last, _ := strings.Cut(part, ":")
		lo, errLo := strconv.ParseUint(strings.TrimSpace(first), 10, 32)
		hi, errHi := strconv.ParseUint(strings.TrimSpace(last), 10, 32)
		if errLo != nil || errHi != nil {
			return nil, fmt.Errorf("%q is not LO:HI in whole cells from 0 to %d", part, uint64(protocol.MaxExtent-1))
		}
		if lo > hi {
			return nil, fmt.Errorf("%d:%d is reversed: write %[2]d:%[1]d", lo, hi)
		}
		box = append(box, protocol.Interval{Lo: uint32(lo), Hi: uint32(hi)})
	}
	return box, nil
}

// parseExtent reads X,Y, or one number for a square.
func parseExtent(text string) ([]uint64, error) {
	parts := strings.Split(text, ",")
	if len(parts) == 1 {
		parts = slices.Repeat(parts, records.Axes)
	}
	if len(parts) != records.Axes {
		return nil, errors.New("expected X,Y, such as 4096,4096")
	}
	var extent []uint64
	for _, part := range parts {
		cells, err := strconv.ParseUint(strings.TrimSpace(part), 10, 64)
		if err != nil || cells < 1 || cells > protocol.MaxExtent {
			return nil, fmt.Errorf("%q is not a whole number of cells from 1 to %d", part, uint64(protocol.MaxExtent))
		}
		extent = append(extent, cells)
	}
	return extent, nil
}
