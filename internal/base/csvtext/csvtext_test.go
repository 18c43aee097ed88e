package csvtext

import (
	"encoding/csv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyFormulasGetAnApostrophe(t *testing.T) {
	for field, want := range map[string]string{
		"": "", "a-b; c": "a-b; c", "-12": "-12", "-1.5e-05": "-1.5e-05", "a,=1": "a,=1",
		"=1+1": "'=1+1", "-1+1": "'-1+1", " @A1": "' @A1", "＝1": "'＝1", "\tx": "'\tx",
		"a;=1+1": "a;'=1+1", "a\t+1": "a\t'+1", "a\r\n-1": "a\r\n'-1", `a; "=1;;@b`: `a;' "=1;;'@b`,
	} {
		assert.Equal(t, want, escape(field))
	}
}

func FuzzNoSeparatorRevealsAFormula(f *testing.F) {
	for _, seed := range []string{"a;=1+1", "a\t@b", "a,\n=1", `;"=1"`, "; +1", "a,=1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, field string) {
		var out strings.Builder
		require.NoError(t, Write(&out, [][]string{{field, "1", field}, {"a", field, "1"}}))
		for _, separator := range ",;\t" {
			in := csv.NewReader(strings.NewReader(out.String()))
			in.Comma, in.LazyQuotes, in.FieldsPerRecord = separator, true, -1
			rows, err := in.ReadAll()
			require.NoError(t, err)
			for _, row := range rows {
				for _, cell := range row {
					require.NotRegexp(t, `^ *[=+@]`, cell)
				}
			}
		}
	})
}
