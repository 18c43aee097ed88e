package protocol

import (
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/internal/base/defaults"
	"github.com/pprc-go/pprc/internal/base/dummies"
)

// Limits of a Config and of a query.
const (
	// MaxAxes is the most axes that every release takes. A Config may now have up to eight.
	MaxAxes = 4
	// MaxExtent is the most cells along an axis.
	MaxExtent = 1 << 32
	// MaxBoxes is the most boxes in a query.
	MaxBoxes = 256
	// MaxAnswers is the most calls of Protocol.Answer that go into one result.
	// Noise takes one of them.
	MaxAnswers = 1 << 14
)

var (
	// ErrMessage reports a message that is damaged, or that belongs to other
	// settings, other keys or another query.
	ErrMessage = errors.New("bad message")
	// ErrSketchFull reports a count too large for the sketch to estimate.
	ErrSketchFull = errors.New("the sketch is full")
)

// Config holds the public settings. Every party must use the same.
type Config struct {
	// Extent is the number of cells along each axis. There are one to eight axes.
	Extent []uint64
	// Distinct says what counts once.
	Distinct Distinct
	// Predicate tests the range. Nil means Digits.
	Predicate Predicate
	// Sketch counts distinct records. Nil means PowerSum on a packed backend
	// and Linear on any other.
	Sketch Sketch
	// Boxes is the number of boxes in every query; one with fewer is padded.
	// Time and the query's size grow with it. Zero means 1.
	Boxes int
	// SharedAxes is how many of the last axes are the same in all boxes of a query,
	// as a time is in those of a shape. They can then be tested once. It needs [Prefix].
	SharedAxes int
	// Raster, if not nil, has the range drawn as a picture. It needs [Prefix], and
	// takes the place of Boxes and SharedAxes.
	Raster *Raster
	// Sets lists, in rising order, the axes that every query tests against a secret set of
	// cells; see [Selection]. It needs [Prefix]. All boxes of a query must be the same on
	// these axes, and a Raster cannot draw them.
	Sets []int
	// Table, if not nil, has each query count many rows.
	Table *Table
	// Noise, if not nil, makes results differentially private.
	Noise *Noise
	// Rand replaces crypto/rand in repeatable experiments. It must be safe for
	// concurrent use if the roles run so. On a secure backend, New refuses it
	// without AllowInsecureRand. With it, holders do not scale their weights by
	// secret factors, as they otherwise do under Prefix.
	Rand io.Reader
	// AllowInsecureRand lets Rand choose the salts, shuffles, masks and noise on a
	// secure backend too. Whoever can predict Rand can then test guessed records
	// against a result, so set it only on records that are no secret.
	AllowInsecureRand bool
}

// A Protocol is a Config bound to a backend. It is safe for concurrent use.
type Protocol struct {
	config Config
	scheme he.Scheme
	// perAxis knows the axes and any false positives. It is the labelling too, unless the
	// predicate has its own.
	perAxis   *perAxis
	labelling labelling
	shape     Shape
	// settings is the start of settingsDigest, and is in the header of every message.
	settings       [8]byte
	settingsDigest hash
	// table is nil for single counts.
	table *tableSketch
	// noise is nil for exact results. noiseWidth is the distance from its mean that holds 96% of it.
	noise      *dummies.Distribution
	noiseWidth int
	// noiseMeter is nil except in a run that has Input.MeasureNoise.
	noiseMeter func(he.Ciphertext) error
}

// New checks c and has the backend derive parameters for it. It returns
// he.ErrCircuit if they do not fit.
func New(backend he.Backend, c Config) (*Protocol, error) {
	traits := backend.Traits()
	c, err := c.normalize(traits)
	if err != nil {
		return nil, err
	}
	p := &Protocol{config: c}
	if err := p.fit(backend); err != nil {
		return nil, withWhatWouldFit(err, backend, c)
	}
	text := fmt.Appendf(nil, "%s|%d|%s|%s|%s|%d", defaults.InDigest(he.Describe(backend)), c.Extent, c.Distinct, c.Predicate, c.Sketch, c.Boxes)
	text = append(text, p.labelling.choices()...)
	if len(c.Sets) > 0 {
		text = fmt.Appendf(text, "|sets %d", c.Sets)
	}
	if c.Table != nil {
		text = fmt.Appendf(text, "|table %d %q %v", c.Table.Rows, c.Table.Name, p.shape)
	} else if c.Noise != nil {
		if err := p.setNoise(*c.Noise); err != nil {
			return nil, err
		}
	}
	if p.noise != nil {
		text, p.noiseWidth = fmt.Appendf(text, "|%s", p.noise), p.noise.Within(0.96)
	}
	p.settingsDigest = sha256.Sum256(text)
	copy(p.settings[:], p.settingsDigest[:])
	return p, nil
}

// fit gives p its table, its shape, and the quickest labelling that the backend has room for.
func (p *Protocol) fit(backend he.Backend) (err error) {
	c, traits := p.config, backend.Traits()
	if c.Table != nil {
		if err := p.setTable(*c.Table); err != nil {
			return err
		}
	}
	p.perAxis, err = newPerAxis(c, traits)
	if err != nil {
		return err
	}
	candidates := []labelling{p.perAxis}
	if own, ok := c.Predicate.(labellingPredicate); ok {
		candidates, err = own.labellings(c, p.perAxis.grid, traits)
		if err != nil {
			return err
		}
	}
	p.shape, err = c.Sketch.Shape()
	if err != nil {
		return err
	}
	if p.table != nil {
		p.shape = p.table.shape()
	}
	for _, candidate := range candidates {
		circuit := candidate.circuit()
		circuit.Rows, circuit.Buckets, circuit.Shuffle = p.shape.Rows, p.shape.Buckets, p.shape.Shuffle
		circuit.Passes, circuit.Shares = c.Boxes, MaxAnswers
		p.labelling = candidate
		p.scheme, err = backend.New(circuit)
		if !errors.Is(err, he.ErrCircuit) {
			break
		}
	}
	return err
}

func (c Config) normalize(traits he.Traits) (Config, error) {
	if c.Boxes < 0 || c.Boxes > MaxBoxes {
		return c, fmt.Errorf("the number of boxes must be from 1 to %d", MaxBoxes)
	}
	if err := c.Distinct.check(); err != nil {
		return c, err
	}
	if c.Rand != nil && !c.AllowInsecureRand && traits.Warning == "" {
		return c, fmt.Errorf("backend %s takes its randomness from crypto/rand only", traits.Name)
	}
	c.Extent, c.Sets, c.Boxes = slices.Clone(c.Extent), slices.Clone(c.Sets), max(c.Boxes, 1)
	if c.Table != nil {
		c.Table = new(*c.Table)
	}
	if c.Raster != nil {
		c.Raster = new(*c.Raster)
	}
	if c.Rand == nil {
		c.Rand = rand.Reader
	}
	if c.Predicate == nil {
		c.Predicate = Digits{}
	}
	if c.Sketch == nil {
		c.Sketch = Linear{}
		if traits.Packed {
			c.Sketch = PowerSum{}
		}
	}
	switch {
	case (c.Raster != nil || c.SharedAxes != 0) && !HasOwnLabels(c.Predicate):
		return c, fmt.Errorf("a raster and shared axes need the prefix predicate, not %s", c.Predicate)
	case c.Raster != nil && (c.Boxes > 1 || c.SharedAxes != 0):
		return c, errors.New("a query has a raster or several boxes, not both")
	case c.SharedAxes < 0 || c.SharedAxes >= max(len(c.Extent), 1):
		return c, fmt.Errorf("boxes cannot share %d of %d axes", c.SharedAxes, len(c.Extent))
	}
	return c, c.checkSets()
}

// Info describes the parameters that the backend derived.
func (p *Protocol) Info() he.Info { return p.scheme.Info() }

// sketchLen is the length of a sketch as a vector.
func (p *Protocol) sketchLen() int { return p.shape.Rows * p.shape.Buckets }

func (p *Protocol) random(b []byte) error {
	if _, err := io.ReadFull(p.config.Rand, b); err != nil {
		return fmt.Errorf("drawing random bytes: %w", err)
	}
	return nil
}
