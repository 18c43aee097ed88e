package federation

import (
	"math"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

func shapesFile(t *testing.T, version int, s settings.Settings) *File {
	f := geoFile(t)
	f.Version, f.Settings = version, s
	marshal(t, f)
	return f
}

func TestAllowedSizes(t *testing.T) {
	open, old := shapesFile(t, 2, settings.Settings{}), shapesFile(t, 1, settings.Settings{})
	fixed := shapesFile(t, 2, settings.Settings{Raster: new(64), Pixel: new(4)})
	boxes, she := shapesFile(t, 2, settings.Settings{Boxes: new(4)}), shapesFile(t, 2, settings.Settings{Backend: "she"})
	usual := size.Size{Side: 128, Pixel: 4}
	for _, c := range []struct {
		file    *File
		size    size.Size
		refusal string
	}{
		{open, usual, ""},
		{open, size.Size{Boxes: 16}, ""},
		{open, size.Size{}, "allows 1 to 16"},
		{open, size.Size{Boxes: 1, Side: 128, Pixel: 1}, "not both"},
		{open, size.Size{Side: 128}, "power of two"},
		{open, size.Size{Side: 128, Pixel: 3}, "power of two"},
		{open, size.Size{Side: 128, Pixel: math.MaxUint32}, "power of two"},
		{open, size.Size{Side: 64, Pixel: 1}, "only the sides [128 256 512]"},
		{open, size.Size{Pixel: 1}, "only the sides"},
		{fixed, size.Size{Side: 64, Pixel: 4}, ""},
		{fixed, size.Size{Boxes: 1}, ""},
		{fixed, usual, "only the sides [64]"},
		{fixed, size.Size{Side: 64, Pixel: 8}, "has pixel 4"},
		{boxes, usual, "every query of this federation has 4"},
		{old, usual, "only boxes"},
		{she, usual, "only boxes"},
	} {
		if _, err := c.file.Protocol(c.size); c.refusal == "" {
			require.NoError(t, err, c.size)
			require.Contains(t, c.file.Setup().Sizes(), c.size)
		} else {
			require.ErrorContains(t, err, c.refusal, c.size)
		}
	}
}

func TestVersionsDoNotMix(t *testing.T) {
	digits := settings.Settings{Predicate: settings.Digits}
	old, err := shapesFile(t, 1, digits).Terms()
	require.NoError(t, err)
	require.NotContains(t, old, "version")
	current, err := shapesFile(t, 2, digits).Terms()
	require.NoError(t, err)
	require.ErrorContains(t, current.Compare("a", old, "b"), `"version" is "2" at a and "1" at b`)
}

// A cramped backend has room for fewer records the more boxes a query has.
type cramped struct{ clear.Backend }

type crampedScheme struct {
	he.Scheme
	room int64
}

func (b cramped) Traits() he.Traits {
	traits := b.Backend.Traits()
	traits.Name = "cramped"
	return traits
}

func (b cramped) New(c he.Circuit) (he.Scheme, error) {
	scheme, err := b.Backend.New(c)
	return crampedScheme{scheme, int64(1600 / c.Passes)}, err
}

func (s crampedScheme) BucketCapacity() int64 { return s.room }

func TestDataMustSuitTheLargestQuery(t *testing.T) {
	builder, err := protocol.NewBuilder(protocol.ByID, 2)
	require.NoError(t, err)
	const cells = 777
	for x := range uint32(cells) {
		require.NoError(t, builder.Add("one", x, 0))
	}
	f, data := plainFile(), builder.Build()
	f.Plugins.Backends, f.Settings.Backend = []he.Backend{cramped{}}, "cramped"
	err = f.Setup().CheckData(question.Data{Records: data})
	require.ErrorIs(t, err, protocol.ErrTooManyRecords)
	require.ErrorContains(t, err, "16 boxes")
	require.NotContains(t, err.Error(), strconv.Itoa(cells))
	f.Policy.MaxBoxes = 2
	require.NoError(t, f.Setup().CheckData(question.Data{Records: data}))
}
