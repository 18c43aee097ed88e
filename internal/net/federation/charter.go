package federation

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/pprc-go/pprc/protocol"
)

// Holders returns the holders in the order of their numbers, which is that of their names.
func (f *File) Holders() []Member {
	return slices.SortedFunc(slices.Values(f.InRole(Holder)), func(a, b Member) int { return cmp.Compare(a.Name, b.Name) })
}

// Absent returns the names of the holders whose numbers are not given.
func (f *File) Absent(present []int) (names []string) {
	for holder, m := range f.Holders() {
		if !slices.Contains(present, holder) {
			names = append(names, m.Name)
		}
	}
	return names
}

// Charter returns what the party signs queries for, or checks them against.
func (p *Party) Charter() protocol.Charter {
	c := protocol.Charter{Terms: p.Terms.Digest(), MinHolders: p.File.Policy.MinHolders}
	for _, m := range p.File.Holders() {
		c.Holders = append(c.Holders, m.PublicKey[:])
	}
	return c
}

// Key returns the party's identity, to sign with.
func (p *Party) Key() ed25519.PrivateKey {
	key, _ := p.certificate.PrivateKey.(ed25519.PrivateKey)
	return key
}

// Digest returns the SHA-256 of the terms. Released workers compute the same.
func (t Terms) Digest() []byte {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", t)) // Maps print in the order of their keys.
	return sum[:]
}
