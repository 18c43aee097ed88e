package settings

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/internal/base/setting"
	"github.com/pprc-go/pprc/protocol"
)

type levelled struct {
	protocol.Linear
	levels int
}

func (l levelled) String() string { return fmt.Sprintf("mine(levels=%d, fixed=1)", l.levels) }

func (l levelled) With(name, value string) (_ protocol.Sketch, err error) {
	if name == "levels" {
		l.levels, err = setting.Whole(name, value, 1)
	}
	return l, err
}

// renamed and narrowBloom have the With of what they embed.
type renamed struct {
	bfv.Backend
	name string
}

func (r renamed) Traits() he.Traits { return he.Traits{Name: r.name, Packed: true} }

type narrowBloom struct{ protocol.Bloom }

func (narrowBloom) String() string { return "narrow(hashes=2)" }

var withSettings = Plugins{
	Backends:   []he.Backend{renamed{name: "bgv"}, renamed{name: "odd(1)"}},
	Predicates: []protocol.Predicate{narrowBloom{}},
	Sketches:   []protocol.Sketch{levelled{levels: 8}},
}

func TestNamesWithSettingsResolveToOneSpelling(t *testing.T) {
	for _, c := range []struct{ given, same Settings }{
		{Settings{Backend: "she(prime-bits=4096)"}, Settings{Backend: "she"}},
		{Settings{Backend: "bfv(lookups=auto)"}, Settings{}},
		{Settings{Sketch: "mine(fixed=1, levels=016)"}, Settings{Sketch: "mine(levels=16)"}},
		{Settings{Predicate: protocol.Bloom{}.String()}, Settings{Predicate: Bloom}},
		{Settings{Predicate: "bloom(hashes=5,fp=0.01)", Hashes: new(5)}, Settings{Predicate: Bloom, Hashes: new(5), FP: new(0.01)}},
		{Settings{Predicate: "bloom(max-side=9)"}, Settings{Predicate: Bloom, MaxSide: new(9)}},
		{Settings{Sketch: "linear(counters=64)"}, Settings{Sketch: Linear, Counters: new(64)}},
		{Settings{Sketch: "powersum(exact-up-to=99)"}, Settings{ExactUpTo: new(99)}},
	} {
		got, err := withSettings.Resolve(c.given)
		require.NoError(t, err)
		want, err := withSettings.Resolve(c.same)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
	backend, config, err := withSettings.Config(Settings{Backend: "she(prime-bits=3072)", Sketch: "mine(levels=16)"}, nil)
	require.NoError(t, err)
	require.Equal(t, "she(prime-bits=3072)", he.Describe(backend))
	require.Equal(t, levelled{levels: 16}, config.Sketch)
}

func TestBadSettingsNameTheirCause(t *testing.T) {
	for want, s := range map[string]Settings{
		`unknown setting "depth": choose from levels, fixed`: {Sketch: "mine(depth=1)"},
		"levels must be a whole number":                      {Sketch: "mine(levels=x)"},
		"unknown `Sketch` \"yours\"":                         {Sketch: "yours(levels=1)"},
		"`Hashes` 4 clashes with bloom(hashes=3)":            {Predicate: "bloom(hashes=3)", Hashes: new(4)},
		"`Counters` 4 clashes":                               {Sketch: "linear(counters=2)", Counters: new(4)},
		"fp must be a number between 0 and 1":                {Predicate: "bloom(fp=0)"},
		"not a multiple of 64":                               {Backend: "she(prime-bits=1000)"},
		"lookups must be auto or two-step":                   {Backend: "bfv(lookups=3)"},
		"digits takes no settings":                           {Predicate: "digits(a=1)"},
		"narrow takes no settings":                           {Predicate: "narrow(hashes=3)"},
		"bgv takes no settings":                              {Backend: "bgv(lookups=two-step)"},
	} {
		_, err := withSettings.Resolve(s)
		require.ErrorContains(t, err, want)
	}
}

func TestPluginsKeepNamesThatWereFree(t *testing.T) {
	require.NoError(t, withSettings.Check())
	for _, plugin := range withSettings.Backends {
		name := plugin.Traits().Name
		found, err := withSettings.Backend().Find(name)
		require.NoError(t, err)
		require.Equal(t, plugin, found)
		require.Equal(t, name, he.Describe(found))
		require.False(t, withSettings.IsNewBackend(name))
		require.Empty(t, withSettings.Parameters(Settings{Backend: name}))
	}
}
