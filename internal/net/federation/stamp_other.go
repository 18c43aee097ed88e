//go:build !unix

package federation

import (
	"io/fs"
	"os"
)

// A stamp tells a file from itself before a change.
type stamp struct{ size, modified int64 }

// stampOf follows links.
func stampOf(path string) (stamp, error) {
	info, err := os.Stat(path)
	if err != nil {
		return stamp{}, err
	}
	if !info.Mode().IsRegular() {
		return stamp{}, &fs.PathError{Op: "stat", Path: path, Err: errIrregular}
	}
	return stamp{info.Size(), info.ModTime().UnixNano()}, nil
}
