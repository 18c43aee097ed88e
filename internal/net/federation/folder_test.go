package federation

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/settings"
)

func memberless() *File {
	return &File{Version: Version, Grid: grid.Space{Cells: []uint64{9, 9}}, Policy: Policy{MaxBoxes: 1}}
}

func TestInterruptedCreateLeavesNothing(t *testing.T) {
	root := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	err := Create(ctx, filepath.Join(root, "deep", "fed"), memberless(), map[string]Identity{"a": NewIdentity()})
	require.ErrorIs(t, err, context.Canceled)
	left, err := os.ReadDir(root)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestEditsAtOnceLoseNothing(t *testing.T) {
	const edits = 6
	dir := t.TempDir()
	require.NoError(t, Create(t.Context(), dir, memberless(), nil))
	var wg sync.WaitGroup
	for i := range edits {
		wg.Go(func() {
			_, err := Edit(t.Context(), dir, settings.Plugins{}, func(f *File) error {
				f.Members = append(f.Members, Member{Name: fmt.Sprint("u", i), Role: User, PublicKey: NewIdentity().Public()})
				return nil
			})
			assert.NoError(t, err)
		})
	}
	wg.Wait()
	f, err := Read(dir, settings.Plugins{})
	require.NoError(t, err)
	assert.Len(t, f.Members, edits)
}
