package federation

import (
	"fmt"
	"time"

	"github.com/pprc-go/pprc/internal/geo/grid"
)

// expiryNotice is how long before its end, and after it, a time axis draws a warning.
const expiryNotice = 30 * 24 * time.Hour

// Expiry returns a warning if a time axis ends about now, and else "".
func (f *File) Expiry(now time.Time) string {
	for i, axis := range f.Grid.Axes {
		scale, err := f.Grid.Scale(i)
		if err == nil && axis.Kind == grid.Time && now.Sub(time.UnixMilli(int64(scale.High()))).Abs() < expiryNotice {
			return fmt.Sprintf("the axis of %s ends at %s, and one later record makes a holder's load fail: "+
				"raise its high end in every member's federation file, and restart the services", axis.Column, axis.High)
		}
	}
	return ""
}
