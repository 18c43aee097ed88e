package protocol

import (
	"encoding/binary"
)

// masks is a sum of vectors as long as a sketch, each uniform modulo the backend's prime.
type masks struct {
	modulus uint64
	// sums are not reduced. Each term is below 2³², so they have room for all holders.
	sums []uint64
}

func (p *Protocol) newMasks() masks {
	return masks{uint64(p.scheme.Info().Modulus), make([]uint64, p.sketchLen())}
}

// add adds the vector of a seed if plus is set, and else subtracts it.
func (m masks) add(seed secret, plus bool) {
	stream := keyStream(seed)
	// Values from the last whole multiple of the modulus up would bias the rest.
	limit := (1 << 32) / m.modulus * m.modulus
	var zeros, random [4096]byte
	for sums := m.sums; len(sums) > 0; {
		stream.XORKeyStream(random[:], zeros[:])
		n := 0
		for at := 0; at < len(random) && n < len(sums); at += 4 {
			if x := uint64(binary.LittleEndian.Uint32(random[at:])); x < limit {
				if !plus {
					x = limit - x
				}
				sums[n] += x
				n++
			}
		}
		sums = sums[n:]
	}
}

// addTo adds m to a sketch, and returns that.
func (m masks) addTo(sketch []uint32) []uint32 {
	for i, sum := range m.sums {
		sketch[i] = uint32((sum + uint64(sketch[i])) % m.modulus)
	}
	return sketch
}
