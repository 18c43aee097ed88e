package she

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/big"
	"os"
	"path/filepath"
	"strings"

	"github.com/pprc-go/pprc/internal/base/atomicfile"
)

// A key file is four lines: this header, p and q in hexadecimal, and the
// SHA-256 of the first three lines.
const (
	keyFileHeader = "pprc she primes v1"
	maxKeyFile    = 1 << 12
)

func keyPath(dir string, bits int) string {
	return filepath.Join(dir, fmt.Sprintf("she-%d.key", bits))
}

// obtainPrimes returns the primes kept in dir, finding them first if need be.
func obtainPrimes(ctx context.Context, dir string, bits int) (primes, error) {
	if dir == "" {
		return findPrimes(ctx, bits)
	}
	path := keyPath(dir, bits)
	pq, err := readPrimes(path, bits)
	if !errors.Is(err, fs.ErrNotExist) {
		return pq, err
	}
	if err := atomicfile.MkdirAll(dir, 0o700); err != nil {
		return primes{}, fmt.Errorf("she: making the key folder: %w", err)
	}
	pq, err = findPrimes(ctx, bits)
	if err != nil {
		return primes{}, err
	}
	if err := atomicfile.Create(path, pq.marshal(), 0o600); err != nil && !errors.Is(err, fs.ErrExist) {
		return primes{}, fmt.Errorf("she: keeping the key: %w", err)
	}
	return readPrimes(path, bits) // another process may have come first
}

func readPrimes(path string, bits int) (primes, error) {
	f, err := os.Open(path)
	if err != nil {
		return primes{}, fmt.Errorf("she: reading the key: %w", err)
	}
	data, err := io.ReadAll(io.LimitReader(f, maxKeyFile))
	if err := errors.Join(err, f.Close()); err != nil {
		return primes{}, fmt.Errorf("she: reading the key: %w", err)
	}
	pq, ok := parsePrimes(data, bits)
	if !ok {
		return primes{}, fmt.Errorf("she: key file %s is damaged or of an unknown version; delete it to get a new key", path)
	}
	return pq, nil
}

func (pq primes) marshal() []byte {
	body := fmt.Appendf(nil, "%s\n%x\n%x\n", keyFileHeader, pq.p, pq.q)
	return fmt.Appendf(body, "%x\n", sha256.Sum256(body))
}

func parsePrimes(data []byte, bits int) (primes, bool) {
	lines := strings.SplitN(string(data), "\n", 4)
	if len(lines) != 4 {
		return primes{}, false
	}
	var factors [2]*big.Int
	for i := range factors {
		x, ok := new(big.Int).SetString(lines[1+i], 16)
		if !ok || x.Sign() < 0 || x.BitLen() != bits || x.Bit(bits-2) == 0 || x.Bit(0) == 0 {
			return primes{}, false
		}
		factors[i] = x
	}
	pq := primes{factors[0], factors[1]}
	return pq, pq.p.Cmp(pq.q) != 0 && bytes.Equal(data, pq.marshal())
}
