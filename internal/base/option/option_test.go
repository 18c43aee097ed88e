package option

import (
	"errors"
	"io"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestErrorNamesItsFirstOption(t *testing.T) {
	err := Errorf("`%s` applies only with `Epsilon`: %w", "Delta", io.EOF)
	e, ok := errors.AsType[*Error](err)
	require.True(t, ok)
	require.Equal(t, "Delta", e.Name)
	require.ErrorIs(t, err, io.EOF)
}

func TestRespellLeavesOtherQuotations(t *testing.T) {
	flags := map[string]string{"MaxSide": "--max-side"}
	got := Respell("raise `MaxSide`, not `Other`, `lower` or MaxSide", func(name string) string { return flags[name] })
	require.Equal(t, "raise --max-side, not `Other`, `lower` or MaxSide", got)
}
