//go:build !unix

package atomicfile

import (
	"io/fs"
	"os"
)

// On Windows a new file has the access rules of its folder already.
func chownLike(*os.File, fs.FileInfo) {}
