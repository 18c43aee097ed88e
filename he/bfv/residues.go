package bfv

import (
	"slices"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/internal/hecheck"
)

// Residues implements [he.ResidueCodec]. Without a shuffle, shares and results
// have one prime.
func (s *scheme) Residues(share []byte, n int) (values []uint64, modulus uint64, err error) {
	if s.shareLevel != 0 {
		return nil, 0, he.ErrCircuit
	}
	if err := hecheck.Load(s, he.Share, share, n); err != nil {
		return nil, 0, err
	}
	values = make([]uint64, len(share)/rowSize*degree)
	for r := range slices.Chunk(values, degree) {
		share, err = readRows(poly{r}, share, s.q)
		if err != nil {
			return nil, 0, err
		}
	}
	return values, s.q[0], nil
}

// FromResidues is the inverse of Residues.
func (s *scheme) FromResidues(values []uint64) []byte {
	return appendRows(make([]byte, 0, len(values)/degree*rowSize), slices.Collect(slices.Chunk(values, degree)))
}
