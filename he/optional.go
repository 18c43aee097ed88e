package he

import "context"

// A ResidueCodec is a [Scheme] whose shares, without Circuit.Shuffle, are lists of residues
// modulo a prime below 2⁶³, and add up to a result place by place. That lets the user check,
// before it decrypts, that a result is the sum of the holders' shares. Without it an
// aggregator can change a count unnoticed.
type ResidueCodec interface {
	// Residues parses a vector of n values in form Share or Result. The modulus is the
	// same for all of them.
	Residues(share []byte, n int) (values []uint64, modulus uint64, err error)
	// FromResidues is the inverse of Residues. Of a sum of shares it makes a Result.
	FromResidues(values []uint64) []byte
}

// A SealingBounder is a [Scheme] that can bound what a sealed vector reveals to the key owner
// beyond its values. Without it the δ of a noisy count is not known.
type SealingBounder interface {
	// SealingDistance returns the statistical distance, for the key owner, between an
	// accumulator's sum after [SealShare] with that number of shares and a vector made from
	// its values alone. Under Circuit.Shuffle it is that of the one Result, whatever the number.
	SealingDistance(shares int) float64
}

// A ShareSealer is an [Evaluator] that hides more of how a share was computed if the share may
// take the room of several. Without it [SealShare] calls [Evaluator.Seal].
type ShareSealer interface {
	// SealShare does the work of the function [SealShare]. shares is at least 1.
	SealShare(ctx context.Context, v Ciphertext, shares int) ([]byte, error)
}

// A BucketLimiter is a [Scheme] whose [Accumulator] has room for fewer than 2³⁰ records. A holder
// with too many is then refused when it loads them, and not in the middle of a query.
type BucketLimiter interface {
	// BucketCapacity returns how many records every bucket can take at once.
	BucketCapacity() int64
}

// A PlanChecker is a [BucketLimiter] that can try a plan without a key. With one row, a single
// group may fit though it exceeds the capacity. Without a PlanChecker it is taken to fit.
type PlanChecker interface {
	// Fits reports whether [Accumulator.Plan] would take these groups.
	Fits(groups []Group) bool
}

// A BundleSizer is a [Scheme] whose bundles are not its Inputs one after another. It must be a
// [BundleEncrypter] and a [BundleLoader] too.
type BundleSizer interface {
	// BundleSize does the work of the function [BundleSize].
	BundleSize(lengths []int) int
}

// A BundleEncrypter is a [Scheme] with its own way to encrypt tables together.
type BundleEncrypter interface {
	// EncryptBundle does the work of the function [EncryptBundle].
	EncryptBundle(ctx context.Context, key SecretKey, tables [][]uint32) ([]byte, error)
}

// A BundleLoader is a [Scheme] with its own way to parse a bundle.
type BundleLoader interface {
	// LoadBundle does the work of the function [LoadBundle], which has checked the size of data.
	LoadBundle(ctx context.Context, e Evaluator, data []byte, lengths []int, values int) ([]Table, error)
}

// A Blender is an [Evaluator] that computes a [Blend] faster than read by read.
type Blender interface {
	// LookUpBlend does the work of the function [LookUpBlend], which has checked that the
	// lists of b agree in number and length.
	LookUpBlend(ctx context.Context, b Blend, tables ...Table) ([]Ciphertext, error)
}

// A ProductSummer is an [Evaluator] that computes a sum of products faster than product by product.
type ProductSummer interface {
	// SumProducts does the work of the function [SumProducts]. a and b have one length, above zero.
	SumProducts(ctx context.Context, a, b []Ciphertext) (Ciphertext, error)
}

// A Releaser is a [Ciphertext], a [Table] or an [Evaluator] whose memory can be reused.
//
// If a backend's ciphertexts are Releasers, its results must share no memory with their operands,
// and it must not keep the weights of [Accumulator.Add], which the caller then reuses.
type Releaser interface {
	// Release says that the receiver will not be used again, nor any table made from it.
	Release()
}

// A KernelNamer is a [Backend] whose arithmetic depends on the processor. Measurements record
// that of the default backend.
type KernelNamer interface {
	// Kernels names the arithmetic that this processor runs, such as AVX2.
	Kernels() string
}

// A Configurable is a [Backend] with settings. People choose them in the form in which String
// prints them, and may leave any out: --backend 'she(prime-bits=3072)'.
type Configurable interface {
	Backend
	// String returns name(setting=value,...), with [Traits.Name] and every setting. The value of
	// one that is derived from the circuit is "auto". Names and values have only letters, digits
	// and the signs + - . _ and /. Backends that print the same must make the same schemes.
	String() string
	// With returns a Configurable that differs in one setting, or an error that says which
	// values the setting takes. It takes every value that String prints. Settings come in any
	// order, so those that do not go together are for New to refuse.
	With(name, value string) (Backend, error)
}

// A NoiseMeter is a [SecretKey] that can measure noise, for experiments.
type NoiseMeter interface {
	// Noise returns log₂ of the largest noise in v, a vector of an evaluator of this key, and
	// log₂ of the noise at which v would no longer decrypt. Sealing takes a part of that room.
	Noise(v Ciphertext) (bits, room float64, err error)
}
