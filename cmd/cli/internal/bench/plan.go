package bench

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/base/setting"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

// The cases that stand for several others.
const (
	AllPrimitives = "primitives"
	AllCounts     = "counts"
)

var (
	primitiveNames = []string{"keygen", "encrypt", "add", "mul", "rotate", "table", "lookup", "accumulate", "seal", "decrypt"}
	regions        = []string{Box, Circle, CircleWeek, BoxByDay}
)

// Cases returns the names that [Options.Cases] takes.
func Cases() []string {
	return slices.Concat([]string{AllPrimitives}, primitiveNames, []string{AllCounts}, regions)
}

// wants reports whether a primitive or a region was chosen.
func (o Options) wants(name string) bool {
	group := AllPrimitives
	if slices.Contains(regions, name) {
		group = AllCounts
	}
	return len(o.Cases) == 0 || slices.Contains(o.Cases, name) || slices.Contains(o.Cases, group)
}

// A Default is a setting that was left open, and whose default differs among the chosen backends.
type Default struct {
	Setting string `json:"setting"`
	// Used is the value that every backend was given where all were measured, and ByBackend what each would take alone.
	Used      string            `json:"used"`
	ByBackend map[string]string `json:"by_backend"`
}

// A Skipped is a region that some backends cannot count in under the settings.
type Skipped struct {
	Region   string   `json:"region"`
	Backends []string `json:"backends"`
	Reason   string   `json:"reason"`
}

// A plan is what a run will measure. Making it finds bad options before any time is spent.
type plan struct {
	primitives []primitiveSuite
	counts     []plannedCount
	defaults   []Default
	skipped    []Skipped
}

type plannedCount struct {
	settings settings.Settings
	region   string
}

func (o Options) plan(ctx context.Context) (p plan, _ error) {
	if err := o.check(); err != nil {
		return p, err
	}
	for _, name := range o.Cases {
		if !slices.Contains(Cases(), name) {
			return p, option.Errorf("unknown `Case` %q: choose from %s", name, strings.Join(Cases(), ", "))
		}
	}
	byBackend, differing, err := o.equalSettings()
	if err != nil {
		return p, err
	}
	for _, rows := range byBackend {
		if !slices.ContainsFunc(primitiveNames, o.wants) {
			break
		}
		suite, err := newPrimitiveSuite(ctx, o.Plugins, rows[0])
		if err != nil {
			return p, option.Hint(fmt.Errorf("the primitives of %s: %w", rows[0].Backend, err), "leave them out with `Case` "+AllCounts)
		}
		p.primitives = append(p.primitives, suite)
	}
	for _, region := range regions {
		if !o.wants(region) {
			continue
		}
		if err := o.planRegion(&p, region, byBackend); err != nil {
			return p, err
		}
	}
	p.defaults = slices.DeleteFunc(differing, func(d Default) bool {
		return !o.wants(Box) && (d.Setting != "sketch" || p.primitives == nil)
	})
	if p.primitives == nil && p.counts == nil {
		return p, option.Errorf("nothing to measure: %s %s", p.skipped[0].Region, p.skipped[0].Reason)
	}
	if o.Settings.Size().IsRaster() && !slices.ContainsFunc(p.counts, func(c plannedCount) bool { return isCircle(c.region) }) {
		return p, option.Errorf("`%s` applies only to circles, and none is to be counted", o.Settings.Size().RasterOption())
	}
	return p, nil
}

func isCircle(region string) bool { return region == Circle || region == CircleWeek }

// planRegion adds the counts in a region to p, and notes the backends that have none.
func (o Options) planRegion(p *plan, region string, byBackend [][]settings.Settings) error {
	skipped := Skipped{Region: region, Reason: "needs a packed backend and the prefix predicate"}
	if region == BoxByDay {
		skipped.Reason = "needs a packed backend, the prefix predicate and the powersum sketch"
	}
	for _, rows := range byBackend {
		before := len(p.counts)
		for _, s := range rows {
			// Only packed backends count in the other regions, so they keep their own sketch there.
			if region != Box && o.Settings.Sketch == "" && o.Settings.Counters == nil {
				s.Sketch, s.Counters = settings.PowerSum, nil
			}
			if !o.canCount(s, region) {
				continue
			}
			if !isCircle(region) {
				s.Raster, s.Pixel = nil, nil
			}
			if err := o.checkFit(s, region); err != nil {
				return o.explain(err, s, region)
			}
			p.counts = append(p.counts, plannedCount{s, region})
		}
		if len(p.counts) == before {
			skipped.Backends = append(skipped.Backends, rows[0].Backend)
		}
	}
	if skipped.Backends != nil {
		p.skipped = append(p.skipped, skipped)
	}
	return nil
}

// canCount leaves out what would take longer than all the rest: a circle as boxes, and a table
// as a query for each row.
func (o Options) canCount(s settings.Settings, region string) bool {
	return region == Box || o.Plugins.Rasters(s) && (region != BoxByDay || s.Sketch == settings.PowerSum)
}

// checkFit refuses settings under which a backend cannot count in the box. The grids of the other
// regions are known only once their records are read.
func (o Options) checkFit(s settings.Settings, region string) error {
	if region != Box {
		return nil
	}
	p, err := o.Plugins.New(s, Extent())
	if err != nil {
		return err
	}
	return p.CheckRange(square())
}

// explain says which count failed, and which options would avoid that.
func (o Options) explain(err error, s settings.Settings, region string) error {
	err = fmt.Errorf("%s: %w", countName(s, region), err)
	if region != Box {
		return err // pprc.Count has added its advice.
	}
	return s.Explain(err, o.Plugins, protocol.PPRC{}.Uses())
}

// equalSettings returns, for each backend, its settings under each predicate. They differ in
// nothing else: where the backends' defaults differ, all get the one that suits them all. That is
// the linear sketch, as power sums are slow without packing, and the fewer hashes of a packed backend.
func (o Options) equalSettings() (byBackend [][]settings.Settings, differing []Default, _ error) {
	shared := o.Settings
	if shared.Sketch == "" {
		own, err := o.ownDefaults(settings.Settings{}, func(s settings.Settings) string { return s.Sketch })
		if err != nil {
			return nil, nil, err
		}
		if own != nil {
			shared.Sketch, differing = settings.Linear, append(differing, Default{"sketch", settings.Linear, own})
		}
	}
	isBloom := func(name string) bool { return setting.Name(name) == settings.Bloom }
	byBackend = make([][]settings.Settings, len(o.Backends))
	for _, predicate := range o.Predicates {
		s := shared
		s.Predicate = predicate
		// With no bloom among the predicates, its numbers stay, and are refused.
		if !isBloom(predicate) && slices.ContainsFunc(o.Predicates, isBloom) {
			s.FP, s.Hashes, s.MaxSide = nil, nil, nil
		}
		if isBloom(predicate) && s.Hashes == nil {
			own, err := o.ownDefaults(settings.Settings{Predicate: predicate}, func(s settings.Settings) string { return fmt.Sprint(*s.Hashes) })
			if err != nil {
				return nil, nil, err
			}
			if own != nil {
				s.Hashes = new(defaults.Hashes(true))
				differing = append(differing, Default{"hashes", fmt.Sprint(*s.Hashes), own})
			}
		}
		for i, backend := range o.Backends {
			s.Backend = backend
			row, err := o.resolveButSize(s)
			if err != nil {
				return nil, nil, err
			}
			byBackend[i] = append(byBackend[i], row)
		}
	}
	return byBackend, differing, nil
}

// ownDefaults returns what each backend makes of a setting that s leaves open, or nil if all make the same.
func (o Options) ownDefaults(s settings.Settings, setting func(settings.Settings) string) (map[string]string, error) {
	own, values := map[string]string{}, map[string]bool{}
	for _, backend := range o.Backends {
		s.Backend = backend
		resolved, err := o.Plugins.Resolve(s)
		if err != nil {
			return nil, err
		}
		own[resolved.Backend], values[setting(resolved)] = setting(resolved), true
	}
	if len(values) == 1 {
		return nil, nil
	}
	return own, nil
}

// resolveButSize makes every default explicit but the size of the query, which each region chooses.
func (o Options) resolveButSize(s settings.Settings) (settings.Settings, error) {
	boxes := s
	boxes.Raster, boxes.Pixel = nil, nil
	resolved, err := o.Plugins.Resolve(boxes)
	if err == nil && o.Plugins.Rasters(resolved) {
		_, err = o.Plugins.Resolve(s)
	}
	resolved.Boxes, resolved.Raster, resolved.Pixel = s.Boxes, s.Raster, s.Pixel
	return resolved, err
}

func countName(s settings.Settings, region string) string {
	if region == Box {
		return s.Backend + " with " + s.Predicate
	}
	return s.Backend + " on the " + region
}
