package records

import (
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzIDs(f *testing.F) {
	for _, id := range []string{"-007.0", "+0", "{123E4567-e89b-12d3-a456-426614174000}", "İß", "1.2E+14", "-"} {
		f.Add(id)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, kind := range []IDs{Integer, UUID} {
			if id, fault := kind.check(text); fault == nil {
				again, fault := kind.check(id)
				require.Nil(t, fault)
				require.Equal(t, id, again)
			}
		}
		if id, ok := asInteger(text); ok {
			want, _ := new(big.Rat).SetString(text)
			require.Equal(t, want.RatString(), id)
		}
		new(spellings).add(text)
		require.Less(t, int(placeholderOf(text)), len(placeholderNames))
		subjectOf(text)
		if id, fault := (idSpelling{kind: Text}).check(text); fault == nil {
			require.NotEmpty(t, id)
		}
	})
}
