//go:build unix && !linux

package cli

import (
	"testing"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

func limitFiles(t *testing.T, _ *fedtest.Process, _ uint64) {
	t.Skip("only Linux can limit the files of a running process")
}
