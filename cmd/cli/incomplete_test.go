//go:build unix

package cli

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/testing/fedtest"
)

// A markedCount is a count with the reasons to doubt it.
type markedCount struct {
	Count             int64
	Exact             bool
	Stale, Incomplete []string
}

func TestAHolderThatSkippedRowsIsNamed(t *testing.T) {
	t.Parallel()
	for _, version := range []int{1, 2, 3} {
		t.Run(fmt.Sprint("version ", version), func(t *testing.T) {
			t.Parallel()
			const all = "--range=0:3,0:3"
			f := fedtest.New(t, []string{"a", "b"}, "--extent=4,4", "--backend=clear", "--predicate=digits")
			f.SetVersion(version)
			path := writeFile(t, "a.csv", people("p", 20, 1))
			a := f.Holder("a", "--skip-invalid", path)
			f.Holder("b", "--skip-invalid", writeFile(t, "b.csv", people("q", 2, 0)))
			f.Aggregator()
			require.Equal(t, markedCount{Count: 22, Incomplete: []string{"a"}}, fedtest.Decode[markedCount](f.Query(all)))
			text := f.As(fedtest.User, "query", all)
			require.Contains(t, text.Succeeds(), "\nBad rows were left out, at: a.\n")
			require.Contains(t, text.Stderr(), "may be too low, as bad rows were left out at: a\n")
			require.Regexp(t, `\na .*; INCOMPLETE: it has left out bad rows\nb .*Z\n`, f.As(fedtest.User, "status").Succeeds())
			require.Contains(t, a.Metrics(), "\npprc_data_incomplete 1\n")

			reloadWith(t, a, path, people("p", 21, 0), "loaded", 2)
			require.Equal(t, markedCount{Count: 23, Exact: true}, fedtest.Decode[markedCount](f.Query(all)))
			require.Contains(t, a.Metrics(), "\npprc_data_incomplete 0\n")
		})
	}
}

func TestATableNamesAHolderThatSkippedRows(t *testing.T) {
	t.Parallel()
	const text = "id,x,y,age\np,1,1,0\nq,1,1,1\nr,1,1,1\nlost,x,1,0\n"
	s := newSingle(t, "--extent=4,4 --axis=age=0..1 --step=age=1", "--skip-invalid", "--max-loss=50", writeFile(t, "a.csv", text))
	ask := func(format ...string) *fedtest.Process {
		return s.As(fedtest.User, "query --range=0:3,0:3 --between=age=0..1 --each=age=1", format...)
	}
	require.Equal(t, "name,count,low,high,exact,incomplete,age\n0,1,1,1,false,a,0\n1,2,2,2,false,a,1\n", ask("--csv").Succeeds())
	require.Regexp(t, `(?s)high +incomplete\n0 +1 +1 +1 +a\n.*named as incomplete have left out bad rows`, ask().Succeeds())
	a := []string{"a"}
	want := []markedCount{{Count: 1, Incomplete: a}, {Count: 2, Incomplete: a}}
	require.Equal(t, want, fedtest.Decode[struct{ Parts []markedCount }](ask("--json")).Parts)
}

func TestRowsSkippedByAWorkerOrASplitAreNamed(t *testing.T) {
	c := newCrew(t)
	check := func(want markedCount) {
		t.Helper()
		awaitReady(c.Federation)
		require.Equal(t, want, fedtest.Decode[markedCount](c.Query("--range=0:3,0:3")))
		require.Equal(t, !want.Exact, fedtest.Decode[readiness](c.As(fedtest.User, "status --json")).Parties[1].Incomplete)
	}
	zero, one := c.hire(0, people("p", 5, 0)), hand{t: t, path: writeFile(t, "one.csv", people("q", 20, 1))}
	one.Process = c.As("a", "serve worker --log-format=json --shard=1 --skip-invalid", "--nats", c.broker.ClientURL(), one.path)
	one.Logged("serving", 1)
	check(markedCount{Count: 25, Incomplete: []string{"a"}})

	split := func(path string) (parts [2]string) {
		out := t.TempDir()
		fedtest.Start(t, "split", path, "--skip-invalid", "--shards=2", "--out", out).Succeeds()
		return [2]string{out + "/part-0.csv", out + "/part-1.csv"}
	}
	lacking := split(writeFile(t, "whole.csv", people("p", 60, 1)))
	zero.reload(textOf(t, lacking[0]), "loaded", 2)
	one.reload(textOf(t, lacking[1]), "loaded", 2)
	check(markedCount{Count: 60, Incomplete: []string{"a"}})
	require.Contains(t, textOf(t, split(lacking[0])[0]), "000000000bad sum=", "a split of a part keeps its mark")

	whole := split(writeFile(t, "whole.csv", people("p", 61, 0)))
	zero.reload(textOf(t, whole[0]), "loaded", 3)
	one.reload(textOf(t, whole[1]), "loaded", 3)
	check(markedCount{Count: 61, Exact: true})
}
