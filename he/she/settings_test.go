package she

import (
	"regexp"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
)

func TestRefusalStatesTheBitsThatAreMissing(t *testing.T) {
	c := he.Circuit{Depth: 4, Degree: 14, Shuffle: true}
	_, err := Backend{PrimeBits: 1024}.New(c)
	require.ErrorIs(t, err, he.ErrCircuit)
	stated := regexp.MustCompile(`: (\d+) bits are missing`).FindStringSubmatch(err.Error())
	require.NotNil(t, stated, err)
	missing, err := strconv.Atoi(stated[1])
	require.NoError(t, err)

	_, err = Backend{PrimeBits: 1024 + missing}.New(c)
	require.NoError(t, err)
	_, err = Backend{PrimeBits: 1024 + missing - 64}.New(c)
	require.ErrorContains(t, err, ": 64 bits are missing")
}
