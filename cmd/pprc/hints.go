package main

import (
	"errors"
	"fmt"

	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

func withHint(err error, hint string) error {
	return fmt.Errorf("%w\nhint: %s", err, hint)
}

// explain adds to err the flags that would avoid it under the resolved
// settings s, if there are any.
func explain(err error, s settings.Settings) error {
	switch {
	case errors.Is(err, baselines.ErrDistinct):
		return withHint(err, "use --distinct record and no --between, or another --protocol")
	case errors.Is(err, protocol.ErrSketchFull) && s.ExactUpTo != nil:
		return withHint(err, fmt.Sprintf("raise --exact-up-to from %d", *s.ExactUpTo))
	case errors.Is(err, protocol.ErrTooWide) && s.MaxSide != nil:
		return withHint(err, fmt.Sprintf("raise --max-side from %d, or use --predicate digits", *s.MaxSide))
	case errors.Is(err, he.ErrCircuit) && s.Hashes != nil:
		return withHint(err, fmt.Sprintf("lower --hashes from %d, or use --predicate digits", *s.Hashes))
	case errors.Is(err, he.ErrCircuit):
		return withHint(err, "use a smaller grid (--extent, --area, --cell, --step), fewer --boxes, a smaller sketch, or another --backend")
	}
	return err
}
