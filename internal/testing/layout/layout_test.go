package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const root = "../../.."

func TestInternalHasAtMostEightGroups(t *testing.T) {
	entries, err := os.ReadDir(filepath.Join(root, "internal"))
	require.NoError(t, err)
	groups := slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return !e.IsDir() })
	assert.LessOrEqual(t, len(groups), 8, "put the new package into one of the groups: %s", groups)
}

func TestLibrariesNameNoFlags(t *testing.T) {
	flag := regexp.MustCompile(`(?:^|[^\w-])(--[a-zA-Z][\w-]*)`)
	positions := token.NewFileSet()
	for _, path := range libraryFiles(t) {
		file, err := parser.ParseFile(positions, filepath.Join(root, path), nil, parser.SkipObjectResolution)
		require.NoError(t, err)
		for node := range ast.Preorder(file) {
			literal, ok := node.(*ast.BasicLit)
			if !ok || literal.Kind != token.STRING {
				continue
			}
			text, err := strconv.Unquote(literal.Value)
			require.NoError(t, err)
			if match := flag.FindStringSubmatch(text); match != nil {
				t.Errorf("%s names the flag %s: name the option instead, as internal/base/option describes",
					positions.Position(literal.Pos()), match[1])
			}
		}
	}
}

// libraryFiles lists the Go files that belong to no command, example or test.
func libraryFiles(t *testing.T) (paths []string) {
	t.Helper()
	exempt := []string{"cmd", "examples", "internal/testing"}
	require.NoError(t, fs.WalkDir(os.DirFS(root), ".", func(path string, e fs.DirEntry, err error) error {
		if err != nil || path == "." {
			return err
		}
		if e.IsDir() && (slices.Contains(exempt, path) || e.Name() == "testdata" || e.Name()[0] == '.') {
			return fs.SkipDir
		}
		if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
			paths = append(paths, path)
		}
		return nil
	}))
	require.Contains(t, paths, "he/he.go")
	return paths
}
