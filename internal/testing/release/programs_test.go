//go:build unix

package release

import (
	"os"
	"syscall"
	"testing"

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

// An answer has the fields of a count that these tests read.
type answer struct {
	Count    int64
	KeyBytes int64 `json:"key_bytes"`
}

func stop(services ...*fedtest.Process) {
	for _, service := range services {
		service.Signal(syscall.SIGTERM)
		service.Succeeds()
	}
}
