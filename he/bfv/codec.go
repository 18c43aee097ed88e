package bfv

import (
	"encoding/binary"
	"fmt"

	"github.com/pprc-go/pprc/he"
)

// Keys and ciphertexts are sequences of seeds and rows, whose number follows
// from the circuit. A row is its transformed coefficients, primeBits each,
// least significant bit first. A seed stands for a uniform polynomial.
const (
	rowSize  = degree * primeBits / 8
	seedSize = 32
)

// appendRows appends the encoding of p to out.
func appendRows(out []byte, p poly) []byte {
	for _, r := range p {
		var word uint64
		filled := 0
		for _, x := range r {
			word |= x << filled
			filled += primeBits
			if filled >= 64 {
				out = binary.LittleEndian.AppendUint64(out, word)
				filled -= 64
				word = x >> (primeBits - filled)
			}
		}
	}
	return out
}

var errCoefficient = fmt.Errorf("%w: a coefficient is not below its prime", he.ErrMalformed)

// readRows fills p from the start of data, which is long enough, and returns
// the rest.
func readRows(p poly, data []byte, primes []uint64) ([]byte, error) {
	// Four coefficients are a whole number of bytes. The last is read from their end.
	const bytes, mask = 4 * primeBits / 8, 1<<primeBits - 1
	for i, r := range p {
		var over uint64
		for last := primes[i] - 1; len(r) >= 4; r, data = r[4:], data[bytes:] {
			in := (*[bytes]byte)(data)
			a := binary.LittleEndian.Uint64(in[:]) & mask
			b := binary.LittleEndian.Uint64(in[primeBits/8:]) >> (primeBits % 8) & mask
			c := binary.LittleEndian.Uint64(in[2*primeBits/8:]) >> (2 * primeBits % 8) & mask
			d := binary.LittleEndian.Uint64(in[bytes-8:]) >> (64 - primeBits)
			r[0], r[1], r[2], r[3] = a, b, c, d
			over |= (last - a) | (last - b) | (last - c) | (last - d)
		}
		if int64(over) < 0 {
			return nil, errCoefficient
		}
	}
	return data, nil
}
