package federation

import (
	"fmt"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/protocol"
)

// Warning says why the federation's backend is not secure, if that is so. Parameters follow from the
// size of a query, so it tries those that differ most. [Party.Protocol] checks each size that is used.
func (f *File) Warning() string {
	backends := f.Plugins.Backend()
	backend, err := backends.Find(f.Settings.Backend)
	if err != nil {
		return err.Error()
	}
	// The default backend refuses what it cannot do securely.
	if traits := backend.Traits(); traits.Warning != "" || traits.Name == backends.Names()[0] {
		return traits.Warning
	}
	sizes := f.Setup().Sizes()
	for i, z := range sizes {
		if lastOfItsSide := i == len(sizes)-1 || sizes[i+1].Side != z.Side; i > 0 && !lastOfItsSide {
			continue
		}
		if p, err := f.Protocol(z); err == nil && p.Info().Warning != "" {
			return p.Info().Warning
		}
	}
	return ""
}

// Protocol is [File.Protocol], and refuses insecure parameters unless the party has accepted such.
func (p *Party) Protocol(z size.Size) (*protocol.Protocol, error) {
	bound, err := p.File.Protocol(z)
	if err == nil && bound.Info().Warning != "" && !p.allowInsecure {
		return nil, fmt.Errorf("%w for %s: %s", ErrInsecureBackend, z, bound.Info().Warning)
	}
	return bound, err
}
