// Package bfv is the BFV scheme of Lattigo as an [he.Backend]. It packs 8,192
// records into each ciphertext, and is the fastest backend that is secure.
//
// The ring has degree 16,384. The number of primes follows from the circuit,
// within the Homomorphic Encryption Standard's bound for 128-bit security.
// Every ciphertext carries a bound on its noise. A result is re-randomised and
// flooded with noise 40 bits above that bound; where there is no room for
// that, sealing fails with [he.ErrBudget].
//
// No outside bytes reach Lattigo's own decoders, which trust their input.
//
// # Where to read
//
// docs/backends.md has pictures of the packing. What it calls a batch is a sheet here, and
// an [he.Batch] is up to four sheets.
//
//   - layout.go places a vector in the two lanes of a ciphertext. Half of a record's test
//     runs in each lane, and a product with the swapped ciphertext joins them.
//   - bundle.go puts up to 32 short tables in one ciphertext, and separates them again.
//   - lookup.go and wiring.go read a table: a look-up is a sum of its rotations, each times
//     a plaintext mask. wide.go does that in two steps, with about the square root of the
//     masks, for a raster and for other long tables where the noise leaves room.
//   - plan.go and guests.go choose each record's slot, and accumulator.go adds the weighted
//     labels into the sketch.
//   - product.go takes the quickest way to multiply that the noise allows. narrow.go has the
//     moduli at which the quick way adds almost as little noise as the slow one.
//   - noise.go follows the noise through a circuit, and budget.go takes the fewest primes
//     that leave room for the flood and for at least 2¹⁸ sheets.
//   - seal.go drops to two primes, adds an encryption of zero, floods, and drops to one.
//   - keys.go has the public keys: one that relinearises, one that swaps lanes, three to
//     five for rotations, and an encryption of zero. In keys and queries, a 32-byte seed
//     stands for each uniform polynomial.
package bfv
