// Package schemes is the one list of the backends that come with pprc.
package schemes

import (
	"os"
	"path/filepath"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/he/she"
	"github.com/pprc-go/pprc/he/stock"
)

// All returns every backend, the default first.
func All() []he.Backend { return []he.Backend{Default(), Paper(), Plain(), stock.BGV(), stock.BFV()} }

// ByName returns the backend whose [he.Traits] have that name, or nil.
func ByName(name string) he.Backend {
	for _, b := range All() {
		if b.Traits().Name == name {
			return b
		}
	}
	return nil
}

// Default returns bfv, the fastest of the backends that are secure.
func Default() he.Backend { return bfv.Backend{} }

// Paper returns she, the scheme of the PPRC paper. It keeps its primes in the
// user's cache folder, if there is one that can hold them.
func Paper() he.Backend { return cachedSHE{} }

// Plain returns clear, which encrypts nothing.
func Plain() he.Backend { return clear.Backend{} }

// cachedSHE makes its folder only once it is used.
type cachedSHE struct{ she.Backend }

func (b cachedSHE) New(c he.Circuit) (he.Scheme, error) {
	b.KeyDir = keyDir()
	return b.Backend.New(c)
}

func (b cachedSHE) With(name, value string) (he.Backend, error) {
	changed, err := b.Backend.With(name, value)
	b.Backend, _ = changed.(she.Backend)
	return b, err
}

func keyDir() string {
	cache, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	dir := filepath.Join(cache, "pprc")
	if os.MkdirAll(dir, 0o700) != nil {
		return ""
	}
	return dir
}
