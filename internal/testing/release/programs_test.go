//go:build unix

package release

import (
	"fmt"
	"os"
	"regexp"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

var (
	released = fedtest.Program(os.Getenv("PPRC_RELEASED"))
	current  = fedtest.Program(os.Getenv("PPRC_CURRENT"))

	square = fedtest.Square{Lo: 37, Hi: 201}
)

func needPrograms(t *testing.T) {
	if released == "" || current == "" {
		t.Skip("run by .ci/release")
	}
}

// needVersion2 skips the test unless the release writes federation files of version 2 or later.
func needVersion2(t *testing.T) {
	needPrograms(t)
	if fileVersion(t, released.Init(t, []string{"a"}, "--extent", fedtest.Extent).Dir) < 2 {
		t.Skip("the release is older than version 2")
	}
}

// fileVersion returns the version of the federation file in dir.
func fileVersion(t *testing.T, dir string) (version int) {
	line := regexp.MustCompile(`(?m)^version = \d+$`).FindString(read(t, dir, "federation.toml"))
	_, err := fmt.Sscanf(line, "version = %d", &version)
	require.NoError(t, err)
	return version
}

// everyRole has the user, the aggregator and the holders a and b all run one program.
func everyRole(p fedtest.Program) map[string]fedtest.Program {
	return map[string]fedtest.Program{"a": p, "b": p, fedtest.Aggregator: p, fedtest.User: p}
}

// An answer has the fields of a count that these tests read.
type answer struct {
	Count    int64
	KeyBytes int64 `json:"key_bytes"`
	Parts    []struct {
		Name  string
		Count int64
	}
}

func stop(services ...*fedtest.Process) {
	for _, service := range services {
		service.Signal(syscall.SIGTERM)
		service.Succeeds()
	}
}
