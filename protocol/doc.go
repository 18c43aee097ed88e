// Package protocol counts the distinct records that several holders have in a
// secret range. It implements the private range predicate (PRP) and oblivious
// linear counting (OLC) of Yang et al. on any [he.Backend].
//
// The three roles are functions from message to message, and do no I/O:
//
//	user → aggregator     User.Keys once, then Query.Message
//	aggregator → holder   the keys once, then Aggregation.Request
//	holder → aggregator   Protocol.Answer
//	aggregator → user     Aggregation.Result, which Query.Open reads
//
// Messages must travel on private, authenticated channels. Above all, the user
// must not see a request or a holder's answer.
//
// Those are the paper's rounds, in which an aggregator that cheats can read the holders'
// records. Between organisations, use the guarded rounds that [Charter] describes.
//
// A range is some boxes. With Config.Sets it may also have a secret set of cells on some
// axes; see [Selection].
//
// # Formats and primitives
//
// The layout of every message is at the top of message.go. An [Identity] is the first 16
// bytes of a SHA-256. In the guarded rounds, every key is derived by HKDF-SHA-256, with a
// label of its own and the hash of the warrant and the roster. Contributions and releases
// are sealed with AES-GCM under X25519 secrets, and masks are expanded by AES-CTR.
//
// # The paper's algorithms
//
// The paper calls the user QU, a holder DH and the aggregator CA. Every count, in either kind
// of rounds, passes through these functions of algorithms.go. Algorithm 3 has one for each role.
//
//	Algorithm 1   user         encryptRange    encode the range as tables, and encrypt them
//	Algorithm 2   holder       labelRecords    look records up, and multiply what is found
//	Algorithm 3   holder       sketchRecords   step 1: add the labels to a sketch
//	              aggregator   sealResult      step 2: mask and shuffle the sum of Merger.Add
//	              user         estimate        step 3: read the count from the decrypted sum
//
// The [Predicate] decides what the tables hold, and the [Sketch] how labels are counted. The
// paper's choices are [Bloom] and [Linear]. [PowerSum] needs no shuffle.
//
// # The error of the paper's protocol
//
// This corrects Theorem 1, as its proof has it: its statement of the bias has e⁻ᵗ where the
// proof has eᵗ. Let m identities fall in the S counters of a [Linear], and u = m/S. A counter
// is zero with probability (1 − 1/S)ᵐ, and two are with (1 − 2/S)ᵐ. So the number of zeros
// Z has
//
//	E Z   = S·(1 − 1/S)ᵐ                              ≈ S·e⁻ᵘ
//	Var Z = S(S − 1)·(1 − 2/S)ᵐ + E Z − (E Z)²        ≈ S·e⁻ᵘ·(1 − (1 + u)·e⁻ᵘ)
//
// The paper treats the counters as independent, which drops the u. Expanding the estimate
// −S·ln(Z/S) about E Z gives a variance of S²·Var Z / (E Z)² = S·(eᵘ − u − 1), and a bias
// of that over 2S, as in Whang et al. (1990).
//
// Let a [Bloom] filter wrongly accept a coordinate with probability f. Of the records outside
// the range, let Nx have only x in range, Ny only y, and N₀ neither. A filter errs on all
// records of a coordinate at once. Let cⱼ records lie on the wrong coordinate j of either
// axis, and be in range on the other. The number r of records that are wrongly accepted has
//
//	E r   = f·(Nx + Ny) + f²·N₀
//	Var r = f·(1 − f)·Σ cⱼ²        to first order in f
//
// These are facts about the holders' records, so the user cannot take E r off the count.
package protocol
