package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// syncFile is a variable so that tests can see what is synced, and make it fail.
var syncFile = (*os.File).Sync

// SyncFolder makes the creations, renames and removals in dir outlast a power cut. It does
// nothing where that cannot be done: on Windows, on a file system that does not sync folders,
// and in a folder that may be written but not read.
func SyncFolder(dir string) error {
	if runtime.GOOS == "windows" {
		return nil
	}
	f, err := os.Open(dir)
	if err == nil {
		err = errors.Join(syncFile(f), f.Close())
	}
	for _, impossible := range []error{fs.ErrPermission, errors.ErrUnsupported, syscall.EINVAL, syscall.EBADF} {
		if errors.Is(err, impossible) {
			return nil
		}
	}
	return err
}

// Rename is [os.Rename] within one folder, which it then syncs.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return SyncFolder(filepath.Dir(to))
}

// Remove is [os.Remove], and then syncs the folder.
func Remove(path string) error {
	if err := os.Remove(path); err != nil {
		return err
	}
	return SyncFolder(filepath.Dir(path))
}
