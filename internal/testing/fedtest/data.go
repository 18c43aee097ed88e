package fedtest

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// Extent is the value of --extent for the files from NewData.
const Extent = "256,256"

// Data is a holder's file and the rows in it.
type Data struct {
	Path string
	rows []row
}

type row struct{ id, x, y int }

// NewData writes a CSV file of seeded rows. All files draw on the same 60 ids, so
// they overlap, and so few that a collision of tags is most unlikely.
func NewData(t testing.TB, seed uint64, rows int) Data {
	d, random := Data{Path: filepath.Join(t.TempDir(), "records.csv")}, rand.New(rand.NewPCG(seed, 0))
	text := []byte("id,x,y\n")
	for range rows {
		r := row{random.IntN(60), random.IntN(256), random.IntN(256)}
		d.rows, text = append(d.rows, r), fmt.Appendf(text, "person-%d,%d,%d\n", r.id, r.x, r.y)
	}
	require.NoError(t, os.WriteFile(d.Path, text, 0o600))
	return d
}

// A Square is the cells from Lo to Hi on both axes.
type Square struct{ Lo, Hi int }

// Flag returns --range with its value.
func (s Square) Flag() string { return fmt.Sprintf("--range=%d:%d,%[1]d:%[2]d", s.Lo, s.Hi) }

// Count returns the plaintext answer.
func (s Square) Count(files ...Data) int64 {
	var ids []int
	for _, d := range files {
		for _, r := range d.rows {
			if s.Lo <= min(r.x, r.y) && max(r.x, r.y) <= s.Hi {
				ids = append(ids, r.id)
			}
		}
	}
	slices.Sort(ids)
	return int64(len(slices.Compact(ids)))
}
