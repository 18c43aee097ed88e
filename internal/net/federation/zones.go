package federation

import (
	"strings"

	"github.com/pprc-go/pprc/internal/geo/zones"
)

// storedZones are the zones themselves, so that one file has all of a federation's terms.
type storedZones struct {
	GeoJSON zonesText `toml:"geojson"`
}

type zonesText struct{ *zones.Map }

// MarshalTOML returns a literal string. JSON has its own escapes for what that cannot hold.
func (z zonesText) MarshalTOML() ([]byte, error) {
	text := strings.NewReplacer("'", `\u0027`, "\x7f", `\u007f`).Replace(string(z.GeoJSON()))
	return []byte("'''\n" + text + "'''"), nil
}

func (z *zonesText) UnmarshalText(text []byte) (err error) {
	z.Map, err = zones.ReadStored(text)
	return err
}
