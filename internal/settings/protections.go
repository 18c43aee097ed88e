package settings

import (
	"context"

	"github.com/pprc-go/pprc/internal/settings/protection"
)

// ProtectionWarnings is [protection.Warnings] for the plug-in backend of that name. It spends no
// time on a built-in one: the compiler checks that bfv has every protection.
func (p Plugins) ProtectionWarnings(ctx context.Context, backend string) []string {
	for _, b := range p.Backends {
		if b.Traits().Name == backend {
			return protection.Warnings(ctx, b)
		}
	}
	return nil
}
