package zones

import (
	"fmt"
	"strings"

	"github.com/pprc-go/pprc/internal/base/names"
	"github.com/pprc-go/pprc/internal/geo/geojson"
)

// Mend nests the rings of each of a file's features, in place, and returns the warnings that
// zones and polygons share. The features are called by featureNames, which may be nil.
func Mend(file geojson.File, featureNames []string) (warnings []string) {
	if file.FirstPage != "" {
		warnings = append(warnings, file.FirstPage)
	}
	n := nester{overlapFinder{steps: baseSteps}}
	var long, entangled []string
	for i, f := range file.Features {
		if from, to, found := f.LongEdge(); found {
			long = append(long, fmt.Sprintf("%s, from longitude %v to %v", Label(featureNames, i), from, to))
		}
		shape, complete := n.nestAll(f.Shape)
		file.Features[i].Shape = shape
		if !complete {
			entangled = append(entangled, Label(featureNames, i))
		}
	}
	list := func(texts []string) string {
		return names.ListSome(texts, "; ", func(text string) string { return text })
	}
	if long != nil {
		warnings = append(warnings, fmt.Sprintf("an edge spans over 180 degrees, so it runs the long way round the Earth (%s): %s",
			list(long), geojson.HowToCross))
	}
	if entangled != nil {
		warnings = append(warnings, "some rings are too entangled to work out which are holes, so the first ring of a "+
			"polygon is taken for its shell, and the others for holes: "+list(entangled))
	}
	return warnings
}

// Label is what a message calls feature i: its name if it has one, or else its place in the file.
func Label(featureNames []string, i int) string {
	if i < len(featureNames) && featureNames[i] != "" {
		return fmt.Sprintf("%.80q", featureNames[i])
	}
	return fmt.Sprintf("feature %d", i+1)
}

// Cause returns the fault of a feature on one line, without any hint.
func Cause(fault error) string {
	line, _, _ := strings.Cut(fault.Error(), "\n")
	return line
}
