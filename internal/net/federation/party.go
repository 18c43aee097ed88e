package federation

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/settings"
)

// ErrInsecureBackend reports a backend that protects nothing, where nobody has
// said that this is meant.
var ErrInsecureBackend = errors.New("the federation's backend is not secure")

// ErrServerKey ends a handshake with a server other than the one that was called.
var ErrServerKey = errors.New("the server's key is not the one listed")

// A Party is a member with its identity, ready to talk to the others.
type Party struct {
	Member
	File  *File
	Terms Terms

	certificate tls.Certificate
	// dir is the folder that the party came from, if any, and sum the hash of the file then.
	dir string
	sum [sha256.Size]byte
	// retired are holders that have left the file while the party runs. They keep their
	// places in the terms, but their keys are refused.
	retired []Member
	// allowInsecure is that of its Login.
	allowInsecure bool
}

// A Login says as whom a process runs.
type Login struct {
	// Dir is the federation's folder. An empty Name stands for the only member in
	// the first role asked for.
	Dir, Name string
	// AllowInsecure accepts a backend that protects nothing.
	AllowInsecure bool
	Plugins       settings.Plugins
}

// Join reads the federation and the identity of one member, who must have one of
// the given roles.
func Join(who Login, roles ...Role) (*Party, error) {
	p, err := Lookup(who, roles...)
	if err != nil {
		return nil, err
	}
	id, err := listedIdentity(who.Dir, p.Member)
	if err != nil {
		return nil, err
	}
	p.certificate, err = id.certificate()
	return p, err
}

// Lookup is Join without the identity, for a process that works for a member but
// does not speak for it. Other members refuse such a Party.
func Lookup(who Login, roles ...Role) (*Party, error) {
	dir, name := who.Dir, who.Name
	f, data, err := read(dir, who.Plugins)
	if err != nil {
		return nil, err
	}
	if err := f.Complete(); err != nil {
		return nil, fmt.Errorf("%s: %w", Path(dir), err)
	}
	if name == "" {
		candidates := f.InRole(roles[0])
		if len(candidates) != 1 {
			return nil, option.Errorf("the federation has %d members in the role of %s: choose one with `Name`",
				len(candidates), roles[0])
		}
		name = candidates[0].Name
	}
	m, err := f.Find(name)
	if err != nil {
		return nil, err
	}
	if !slices.Contains(roles, m.Role) {
		return nil, fmt.Errorf("%s has the role of %s, not of %s", name, m.Role, roles[0])
	}
	if warning := f.Warning(); warning != "" && !who.AllowInsecure {
		return nil, fmt.Errorf("%w: %s", ErrInsecureBackend, warning)
	}
	terms, err := f.Terms()
	return &Party{Member: *m, File: f, Terms: terms, dir: filepath.Clean(dir), sum: sha256.Sum256(data), allowInsecure: who.AllowInsecure}, err
}

// NewParty is Join without the files and the checks.
func NewParty(f *File, m Member, id Identity) (*Party, error) {
	terms, err := f.Terms()
	if err != nil {
		return nil, err
	}
	certificate, err := id.certificate()
	return &Party{Member: m, File: f, Terms: terms, certificate: certificate, allowInsecure: true}, err
}

// certificate only carries the key. Peers look at nothing else in it.
func (id Identity) certificate() (tls.Certificate, error) {
	template := &x509.Certificate{
		Subject:  pkix.Name{CommonName: "pprc"},
		NotAfter: time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC),
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, id.key.Public(), id.key)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: id.key}, err
}

func (p *Party) isRetired(m Member) bool { return slices.ContainsFunc(p.retired, m.is) }

// Peer returns the member at the other end of a connection. The handshake
// proves that it has the private key.
func (p *Party) Peer(state tls.ConnectionState) (Member, error) {
	if len(state.PeerCertificates) > 0 {
		if key, ok := state.PeerCertificates[0].PublicKey.(ed25519.PublicKey); ok && len(key) == len(PublicKey{}) {
			for _, m := range p.File.Members {
				if m.PublicKey == PublicKey(key) && !p.isRetired(m) {
					return m, nil
				}
			}
		}
	}
	return Member{}, errors.New("its key is not in the federation file")
}

// ServerTLS admits members only. Which role may make which call is the server's
// to check.
func (p *Party) ServerTLS() *tls.Config {
	return &tls.Config{
		MinVersion:             tls.VersionTLS13,
		Certificates:           []tls.Certificate{p.certificate},
		ClientAuth:             tls.RequireAnyClientCert,
		SessionTicketsDisabled: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			_, err := p.Peer(state)
			return err
		},
	}
}

// ClientTLS connects to one member and no other.
func (p *Party) ClientTLS(to Member) *tls.Config {
	return &tls.Config{
		MinVersion:   tls.VersionTLS13,
		Certificates: []tls.Certificate{p.certificate},
		// The pinned key takes the place of a chain and a host name.
		InsecureSkipVerify: true,
		VerifyConnection: func(state tls.ConnectionState) error {
			if m, err := p.Peer(state); err != nil || m.Name != to.Name || p.isRetired(to) {
				return fmt.Errorf("%w for %s", ErrServerKey, to.Name)
			}
			return nil
		},
	}
}
