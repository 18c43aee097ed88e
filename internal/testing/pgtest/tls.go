package pgtest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"math/big"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// ServerName is the name in a Cluster's certificate. It resolves to nothing.
const ServerName = "db.invalid"

// A Certificate has its key, and can issue and revoke others.
type Certificate struct {
	parsed *x509.Certificate
	key    *ecdsa.PrivateKey
}

// NewCertificate returns one for name. Without an issuer it is a root.
func NewCertificate(t testing.TB, name string, issuer *Certificate) *Certificate {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	c := &Certificate{key: key, parsed: &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, DNSNames: []string{name}, IsCA: true, BasicConstraintsValid: true,
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign | x509.KeyUsageDigitalSignature,
	}}
	if issuer == nil {
		issuer = c
	}
	der, err := x509.CreateCertificate(rand.Reader, c.parsed, issuer.parsed, key.Public(), issuer.key)
	require.NoError(t, err)
	c.parsed, err = x509.ParseCertificate(der)
	require.NoError(t, err)
	return c
}

// PEM returns the certificate without its key.
func (c *Certificate) PEM() string { return encodePEM("CERTIFICATE", c.parsed.Raw) }

// RevocationList returns a list in PEM that c has signed, and that expires after life.
func (c *Certificate) RevocationList(t testing.TB, life time.Duration, revoked ...*Certificate) string {
	list := &x509.RevocationList{Number: big.NewInt(1), ThisUpdate: time.Now().Add(-time.Hour), NextUpdate: time.Now().Add(life)}
	for _, r := range revoked {
		list.RevokedCertificateEntries = append(list.RevokedCertificateEntries,
			x509.RevocationListEntry{SerialNumber: r.parsed.SerialNumber, RevocationTime: list.ThisUpdate})
	}
	der, err := x509.CreateRevocationList(rand.Reader, list, c.parsed, c.key)
	require.NoError(t, err)
	return encodePEM("X509 CRL", der)
}

func encodePEM(kind string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
}
