package federation

import (
	"bytes"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"strings"
)

// A PublicKey is the half of an identity that others know.
type PublicKey [ed25519.PublicKeySize]byte

const publicKeyPrefix = "ed25519:"

// String returns "ed25519:" and the key in base64.
func (k PublicKey) String() string { return publicKeyPrefix + base64.StdEncoding.EncodeToString(k[:]) }

// MarshalText is String.
func (k PublicKey) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText is the inverse of String. Its error does not quote the text,
// which may be a private key given by mistake.
func (k *PublicKey) UnmarshalText(text []byte) error {
	encoded, ok := strings.CutPrefix(strings.TrimSpace(string(text)), publicKeyPrefix)
	key, err := base64.StdEncoding.Strict().DecodeString(encoded)
	if !ok || err != nil || len(key) != len(k) {
		return errors.New(`not a public key, which is "ed25519:" and 44 characters`)
	}
	*k = PublicKey(key)
	return nil
}

// An Identity is a member's private key.
type Identity struct{ key ed25519.PrivateKey }

// NewIdentity draws a key from crypto/rand.
func NewIdentity() Identity {
	_, key, _ := ed25519.GenerateKey(nil) // With crypto/rand it never fails.
	return Identity{key}
}

// Public returns the half to hand over.
func (id Identity) Public() PublicKey { return PublicKey(id.key.Public().(ed25519.PublicKey)) }

// Format prints the public half, whatever the verb, so that no log gets the other.
func (id Identity) Format(w fmt.State, _ rune) { _, _ = fmt.Fprint(w, id.Public()) }

// An identity file is this line, and then the key in PKCS #8 and PEM.
const identityHeader = "pprc identity v1"

// Marshal returns the contents of an identity file.
func (id Identity) Marshal() []byte {
	der, _ := x509.MarshalPKCS8PrivateKey(id.key) // It fails only for other types.
	return append([]byte(identityHeader+"\n"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})...)
}

func parseIdentity(data []byte) (Identity, error) {
	header, rest, _ := bytes.Cut(data, []byte("\n"))
	if string(bytes.TrimSpace(header)) != identityHeader {
		return Identity{}, errors.New("not an identity, or one from a newer version of pprc")
	}
	if block, _ := pem.Decode(rest); block != nil {
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes)
		if key, ok := parsed.(ed25519.PrivateKey); ok {
			return Identity{key}, nil
		}
	}
	return Identity{}, errors.New("the key is damaged")
}

// IdentityPath is where a member's identity lies in a federation's folder.
func IdentityPath(dir, name string) string { return filepath.Join(dir, name+".key") }

// ReadIdentity reads an identity file, which only its owner may have access to.
func ReadIdentity(path string) (Identity, error) {
	data, err := ReadPrivate(path, maxIdentitySize)
	if err != nil {
		return Identity{}, fmt.Errorf("reading the key: %w", err)
	}
	id, err := parseIdentity(data)
	if err != nil {
		return Identity{}, fmt.Errorf("%s: %w", path, err)
	}
	return id, nil
}

// ReadPrivate reads a file of up to limit bytes that holds a secret, unless others
// have access to it.
func ReadPrivate(path string, limit int) ([]byte, error) {
	data, mode, err := readSmall(path, limit)
	if err != nil {
		return nil, err
	}
	if runtime.GOOS != "windows" && mode&0o077 != 0 {
		return nil, fmt.Errorf("%s: others have access to this key (mode %04o): run chmod 600 on it", path, mode)
	}
	return data, nil
}

const maxIdentitySize = 4 << 20
