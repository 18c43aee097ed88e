package hetest

import (
	"fmt"
	"os"
	"testing"

	"github.com/pprc-go/pprc/internal/settings/protection"
)

// protections only warns. It writes to standard error, as the log of a test that passes is hidden.
func (s *suite) protections(t *testing.T) {
	for _, warning := range protection.Warnings(t.Context(), s.backend) {
		fmt.Fprintln(os.Stderr, "hetest: warning:", warning)
	}
}
