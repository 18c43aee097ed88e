package stock

import (
	"testing"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/hetest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

func eachBackend(t *testing.T, test func(t *testing.T, b he.Configurable)) {
	for _, b := range []he.Configurable{BGV(), BFV()} {
		t.Run(b.Traits().Name, func(t *testing.T) { test(t, b) })
	}
}

func TestLongConformance(t *testing.T) {
	longtest.Only(t)
	eachBackend(t, func(t *testing.T, b he.Configurable) { hetest.Run(t, b) })
}
