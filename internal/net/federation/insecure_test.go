package federation

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/internal/base/size"
)

// weakAt claims to be secure, except for queries of so many boxes.
type weakAt int

func (weakAt) Traits() he.Traits { return he.Traits{Name: "weak", Packed: true} }

func (w weakAt) New(c he.Circuit) (he.Scheme, error) {
	s, err := clear.Backend{}.New(c)
	if c.Passes == int(w) {
		s = weakScheme{s}
	}
	return s, err
}

type weakScheme struct{ he.Scheme }

func (s weakScheme) Info() he.Info {
	info := s.Scheme.Info()
	info.Warning = "the ring is too small"
	return info
}

func TestParametersWithAWarningMustBeAccepted(t *testing.T) {
	lookUp := func(backend weakAt, accept bool) (*Party, error) {
		f, dir := plainFile(), t.TempDir()
		f.Version, f.Settings.Backend, f.Plugins.Backends = Version, "weak", []he.Backend{backend}
		require.NoError(t, Create(t.Context(), dir, f, nil))
		return Lookup(Login{Dir: dir, AllowInsecure: accept, Plugins: f.Plugins}, User)
	}
	for _, boxes := range []weakAt{1, DefaultMaxBoxes} {
		_, err := lookUp(boxes, false)
		require.ErrorIs(t, err, ErrInsecureBackend)
		require.ErrorContains(t, err, "the ring is too small")
	}
	for accept, want := range map[bool]error{false: ErrInsecureBackend, true: nil} {
		party, err := lookUp(5, accept)
		require.NoError(t, err)
		_, err = party.Protocol(size.Size{Boxes: 4})
		require.NoError(t, err)
		_, err = party.Protocol(size.Size{Boxes: 5})
		require.ErrorIs(t, err, want)
	}
}

func TestSettingsInANameAreTermsOfVersion3(t *testing.T) {
	f := plainFile()
	f.Version, f.Settings.Backend = 2, "bfv(lookups=two-step)"
	_, err := f.Marshal()
	require.ErrorContains(t, err, "bfv(lookups=two-step), needs version 3")

	f.Version = Version
	data, err := f.Marshal()
	require.NoError(t, err)
	f, err = Parse(data, f.Plugins)
	require.NoError(t, err)
	terms, err := f.Terms()
	require.NoError(t, err)
	require.Equal(t, "bfv(lookups=two-step)", terms["settings.backend"])
}
