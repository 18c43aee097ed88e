package cli

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/internal/settings"
)

func TestEveryOptionInAMessageIsAFlag(t *testing.T) {
	root, source, seen := newRoot(settings.Plugins{}), os.DirFS("../.."), 0
	named := regexp.MustCompile("(?m)^[^/\n]*\"[^\"\n]*`[A-Z][A-Za-z]*`.*")
	require.NoError(t, fs.WalkDir(source, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") || strings.HasPrefix(path, "cmd/cli/") {
			return err
		}
		text, err := fs.ReadFile(source, path)
		for _, line := range named.FindAllString(string(text), -1) {
			require.NotRegexp(t, "`[A-Z][A-Za-z]*`", spell(root, line), path)
			seen++
		}
		return err
	}))
	require.Greater(t, seen, 50)
}
