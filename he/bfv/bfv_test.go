package bfv

import (
	"testing"

	"github.com/pprc-go/pprc/he/hetest"
)

func TestConformance(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
	hetest.Run(t, Backend{})
}
