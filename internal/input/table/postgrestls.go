package table

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"
)

// restrictTLS adds the checks of libpq that the driver lacks. A nil config is for a connection without TLS.
func (s libpqSettings) restrictTLS(config *tls.Config) error {
	if config == nil {
		return nil
	}
	if s["ssl_min_protocol_version"] == "TLSv1.3" {
		config.MinVersion = tls.VersionTLS13
	}
	if s["ssl_max_protocol_version"] == "TLSv1.2" {
		config.MaxVersion = tls.VersionTLS12
	}
	if s["sslmode"] == "verify-ca" && config.RootCAs == nil {
		return wrongSetting("sslrootcert", "is needed for verify-ca, or any public certificate would pass")
	}
	if verifies := !config.InsecureSkipVerify || config.VerifyPeerCertificate != nil; !verifies {
		for _, keyword := range []string{"sslcrl", "sslcrldir"} {
			if s[keyword] != "" {
				return wrongSetting(keyword, "needs an sslmode that checks the server, such as verify-full")
			}
		}
		return nil
	}
	lists, err := s.revocationLists()
	if len(lists) > 0 {
		config.VerifyConnection = func(state tls.ConnectionState) error {
			return lists.checkServer(state.PeerCertificates, config.RootCAs)
		}
	}
	return err
}

type revocationLists []*x509.RevocationList

// hashedName is that of a revocation list in a folder that OpenSSL has prepared.
var hashedName = regexp.MustCompile(`^[0-9a-f]{8}\.r\d+$`)

// revocationLists reads sslcrl and sslcrldir, or else any root.crl of the user's. Unlike libpq,
// it does not pass over a file that is named but cannot be read.
func (s libpqSettings) revocationLists() (revocationLists, error) {
	keywordOf := map[string]string{} // by path
	if dir := s["sslcrldir"]; dir != "" {
		entries, err := os.ReadDir(dir)
		for _, e := range entries {
			if hashedName.MatchString(e.Name()) {
				keywordOf[filepath.Join(dir, e.Name())] = "sslcrldir"
			}
		}
		if err != nil || len(keywordOf) == 0 {
			return nil, wrongSetting("sslcrldir", "must be a readable folder of revocation lists, prepared by openssl rehash")
		}
	}
	if s["sslcrl"] != "" {
		keywordOf[s["sslcrl"]] = "sslcrl"
	}
	usual := userFile(filepath.Join(".postgresql", "root.crl"), "root.crl")
	if _, err := os.Lstat(usual); err == nil && len(keywordOf) == 0 {
		keywordOf[usual] = usual
	}
	var all revocationLists
	for path, keyword := range keywordOf {
		text, err := os.ReadFile(path) //nolint:gosec // The user names the file.
		if err != nil {
			return nil, wrongSetting(keyword, "cannot be read: "+errors.Unwrap(err).Error())
		}
		lists, ok := parseRevocationLists(text)
		if !ok {
			return nil, wrongSetting(keyword, "must hold revocation lists of version 2, in PEM")
		}
		all = append(all, lists...)
	}
	return all, nil
}

func parseRevocationLists(text []byte) (lists revocationLists, ok bool) {
	// The decoder passes over a damaged block, which might be the one that revokes.
	begun := bytes.Count(text, []byte("-----BEGIN X509 CRL"))
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type != "X509 CRL" {
			continue
		}
		list, err := x509.ParseRevocationList(block.Bytes)
		if err != nil {
			return nil, false
		}
		lists = append(lists, list)
	}
	return lists, begun > 0 && len(lists) == begun
}

var (
	errRevoked = errors.New("the server's certificate, or that of its issuer, is revoked")
	errNoList  = errors.New("sslcrl and sslcrldir, or root.crl, lack a current and complete revocation list " +
		"from an issuer of the server's certificates")
)

// checkServer wants a chain from the server's certificate to a root in which nothing is revoked.
func (lists revocationLists) checkServer(sent []*x509.Certificate, roots *x509.CertPool) error {
	options := x509.VerifyOptions{Roots: roots, Intermediates: x509.NewCertPool()}
	for _, certificate := range sent[1:] {
		options.Intermediates.AddCert(certificate)
	}
	chains, err := sent[0].Verify(options)
	for _, chain := range chains {
		err = lists.checkChain(chain)
		if err == nil {
			break
		}
	}
	return err
}

// checkChain checks all below the root, or the root itself if it is the server's own certificate.
func (lists revocationLists) checkChain(chain []*x509.Certificate) error {
	root := len(chain) - 1
	for i, certificate := range chain[:max(root, 1)] {
		issuer, covered := chain[min(i+1, root)], false
		for _, list := range lists {
			if !bytes.Equal(list.RawIssuer, certificate.RawIssuer) || list.CheckSignatureFrom(issuer) != nil {
				continue
			}
			for _, entry := range list.RevokedCertificateEntries {
				if entry.SerialNumber.Cmp(certificate.SerialNumber) == 0 {
					return errRevoked
				}
			}
			covered = covered || isCurrentAndComplete(list)
		}
		if !covered {
			return errNoList
		}
	}
	return nil
}

// A critical extension marks a list that has only recent changes, or only some certificates.
func isCurrentAndComplete(list *x509.RevocationList) bool {
	now := time.Now()
	return !now.Before(list.ThisUpdate) && (list.NextUpdate.IsZero() || now.Before(list.NextUpdate)) &&
		!slices.ContainsFunc(list.Extensions, func(e pkix.Extension) bool { return e.Critical })
}
