package baselines

import "github.com/pprc-go/pprc/internal/study/shortcut"

// The experiments find these by a type assertion, which no compiler checks.
var (
	_, _, _ shortcut.Counter  = rcc{}, tva{}, dataPrivate{}
	_       shortcut.Sketcher = variant("")
	_       shortcut.Repeater = tva{}
)
