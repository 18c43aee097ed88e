package pprc_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/baselines"
	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
)

// smallRing has a warning only in its parameters.
type smallRing struct{}

func (smallRing) Traits() he.Traits { return he.Traits{Name: "small", Packed: true} }

func (smallRing) New(c he.Circuit) (he.Scheme, error) {
	s, err := clear.Backend{}.New(c)
	return smallRingScheme{s}, err
}

type smallRingScheme struct{ he.Scheme }

func (s smallRingScheme) Info() he.Info {
	return he.Info{Modulus: s.Scheme.Info().Modulus, Parameters: "ring 8", Security: "80 bits", SecurityBits: 80, Warning: "the ring is too small"}
}

func TestResultStatesItsScheme(t *testing.T) {
	holders := []pprc.Holder{pprc.Records([]pprc.Record{{ID: "a", Cell: []uint32{3}}})}
	for _, name := range []string{"pprc", "rcc"} {
		r, err := pprc.Count(t.Context(), holders, pprc.Query{Region: pprc.Range{{0, 5}}}, &pprc.Options{
			Settings: pprc.Settings{Backend: "small"}, Protocol: name,
			Plugins: pprc.Plugins{Backends: []he.Backend{smallRing{}}, Protocols: baselines.All()},
		})
		require.NoError(t, err)
		require.Contains(t, r.Warnings, "the ring is too small")
		data, err := json.Marshal(r)
		require.NoError(t, err)
		var printed struct{ Scheme json.RawMessage }
		require.NoError(t, json.Unmarshal(data, &printed))
		require.JSONEq(t, `{"backend": "small", "parameters": "ring 8", "plaintext_modulus": 1179649, "security": "80 bits",
			"security_bits": 80, "warning": "the ring is too small", "protections": []}`, string(printed.Scheme))
	}
}
