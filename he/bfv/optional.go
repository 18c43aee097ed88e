package bfv

import "github.com/pprc-go/pprc/he"

// Callers find these by type assertion, and without them fall back on slower or less
// protective ways. So the compiler checks them here.
var (
	_ he.KernelNamer  = Backend{}
	_ he.Configurable = Backend{}
	_ he.NoiseMeter   = (*secretKey)(nil)

	_ he.ResidueCodec    = (*scheme)(nil)
	_ he.SealingBounder  = (*scheme)(nil)
	_ he.BucketLimiter   = (*scheme)(nil)
	_ he.PlanChecker     = (*scheme)(nil)
	_ he.BundleSizer     = (*scheme)(nil)
	_ he.BundleEncrypter = (*scheme)(nil)
	_ he.BundleLoader    = (*scheme)(nil)

	_ he.ShareSealer   = (*evaluator)(nil)
	_ he.Blender       = (*evaluator)(nil)
	_ he.ProductSummer = (*evaluator)(nil)

	_ he.Releaser = (*evaluator)(nil)
	_ he.Releaser = (*vector)(nil)
	_ he.Releaser = (*table)(nil)
)
