package cli

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
	"github.com/pprc-go/pprc/internal/testing/longtest"
)

func TestLongFederationOnStockLattigo(t *testing.T) {
	longtest.Only(t)
	for _, backend := range []string{"bgv", "bfv-stock(logn=14,logq=400)"} {
		t.Run(backend, func(t *testing.T) {
			f := fedtest.New(t, []string{"a", "b"}, "--extent="+fedtest.Extent, "--backend="+backend)
			a, b, square := fedtest.NewData(t, 1, 100), fedtest.NewData(t, 2, 100), fedtest.Square{Lo: 20, Hi: 140}
			f.Holder("a", a.Path)
			f.Holder("b", b.Path)
			f.Aggregator()
			require.Equal(t, exactCount{Count: square.Count(a, b), Exact: true}, fedtest.Decode[exactCount](f.Query(square.Flag())))
		})
	}
}
