package settings

import (
	"os"
	"path/filepath"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/he/she"
)

// backends is every backend that can be chosen by name, the default first.
var backends = []struct {
	name string
	make func() he.Backend
}{
	{"bfv", func() he.Backend { return bfv.Backend{} }},
	{"she", func() he.Backend { return she.Backend{KeyDir: keyDir()} }},
	{"clear", func() he.Backend { return clear.Backend{} }},
}

// Backends returns the names of the backends, the default first.
func Backends() []string {
	names := make([]string, len(backends))
	for i, b := range backends {
		names[i] = b.name
	}
	return names
}

// Backend returns the backend of that name.
func Backend(name string) (he.Backend, error) {
	for _, b := range backends {
		if b.name == name {
			return b.make(), nil
		}
	}
	return nil, unknown("backend", name, Backends())
}

// keyDir makes the folder in which keys are kept between runs. It returns ""
// if the user has no cache folder, or one that cannot hold it.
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
