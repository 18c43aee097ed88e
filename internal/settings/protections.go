package settings

import (
	"context"

	"github.com/pprc-go/pprc/internal/settings/protection"
)

// ProtectionWarnings is [protection.Warnings] for the plug-in backend of that name. It spends no
// time on a built-in one: the compiler checks that bfv has every protection.
func (p Plugins) ProtectionWarnings(ctx context.Context, backend string) []string {
	b, err := p.Backend().Find(backend)
	if err == nil && p.hasBackend(backendName(b)) {
		return protection.Warnings(ctx, b)
	}
	return nil
}
