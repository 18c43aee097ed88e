//go:build unix

package federation

import (
	"io/fs"

	"golang.org/x/sys/unix"
)

// A stamp tells a file from another, and from itself before a change. It has the time of the
// last change of status, which no copy can preserve as it can the time of modification.
type stamp struct {
	device, inode uint64
	size, changed int64
}

// stampOf follows links.
func stampOf(path string) (stamp, error) {
	var s unix.Stat_t
	err := unix.Stat(path, &s)
	if err == nil && s.Mode&unix.S_IFMT != unix.S_IFREG {
		err = errIrregular
	}
	if err != nil {
		return stamp{}, &fs.PathError{Op: "stat", Path: path, Err: err}
	}
	return stamp{uint64(s.Dev), s.Ino, s.Size, s.Ctim.Nano()}, nil //nolint:unconvert // The type varies by system.
}
