package sketches

import (
	"encoding/binary"
	"math/bits"
	"math/rand/v2"

	"github.com/pprc-go/pprc/protocol"
)

// Hasher places identities. LC has the hash of [protocol.Linear], which takes
// no salt.
func (d Design) Hasher(salt protocol.Salt) protocol.Hasher {
	switch d.Kind {
	case FM:
		return fmHasher{d, salt}
	case LL:
		return llHasher{d, salt}
	default:
		return protocol.Linear{Counters: d.Arrays}.Hasher(salt, 0)
	}
}

// Stream returns the hash values of an identity. An identity is a digest
// already, so a statistical generator is enough.
func Stream(salt *protocol.Salt, id *protocol.Identity) rand.PCG {
	word := binary.LittleEndian.Uint64
	return *rand.NewPCG(word(salt[:])^word(id[:]), word(salt[8:])^word(id[8:]))
}

// position is geometric: i with chance 2^−(i+1), and the rest in the last place.
func (d Design) position(hashes *rand.PCG) int {
	return min(bits.TrailingZeros64(hashes.Uint64()), d.Width-1)
}

// fmHasher puts an identity in every array.
type fmHasher struct {
	Design
	salt protocol.Salt
}

func (fmHasher) Buckets(_ []protocol.Identity, buckets []int32) { clear(buckets) }

func (h fmHasher) Weights(ids []protocol.Identity, rows [][]uint32) {
	for i := range ids {
		h.each(&ids[i], func(counter int) { rows[counter][i] = 1 })
	}
}

func (h *fmHasher) each(id *protocol.Identity, visit func(counter int)) {
	hashes := Stream(&h.salt, id)
	for array := range h.Arrays {
		visit(array*h.Width + h.position(&hashes))
	}
}

// llHasher puts an identity in one array. Arrays lie with their far end first,
// so that the places above the highest one are a leading run.
type llHasher struct {
	Design
	salt protocol.Salt
}

func (h llHasher) Buckets(ids []protocol.Identity, buckets []int32) {
	for i := range ids {
		hashes := Stream(&h.salt, &ids[i])
		array := int(hashes.Uint64() % uint64(h.Arrays))
		buckets[i] = int32((array+1)*h.Width - 1 - h.position(&hashes))
	}
}

func (llHasher) Weights(ids []protocol.Identity, rows [][]uint32) {
	for i := range ids {
		rows[0][i] = 1
	}
}
