package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Inherit gives the new file f the owner and group of the file at like or, if there is none, of
// like's folder. What root writes for a service thus stays the service's to read. It does nothing
// where the system forbids that, or in a folder such as /tmp, where anyone could have put like.
func Inherit(f *os.File, like string) {
	model, err := os.Stat(filepath.Dir(like))
	if err != nil || model.Mode().Perm()&0o002 != 0 {
		return
	}
	if file, err := os.Stat(like); err == nil && !isOpenAs(file, f) {
		model = file
	}
	chownLike(f, model)
}

func isOpenAs(info fs.FileInfo, f *os.File) bool {
	own, err := f.Stat()
	return err == nil && os.SameFile(own, info)
}

// CreateEmpty opens a new file that has the owner of its folder, or fails with fs.ErrExist.
func CreateEmpty(path string, mode fs.FileMode) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err == nil {
		Inherit(f, path)
	}
	return f, err
}

// MkdirAll is [os.MkdirAll], but each new folder has the owner of the one above it, which is synced.
func MkdirAll(path string, mode fs.FileMode) error {
	var missing []string
	for p := filepath.Clean(path); p != filepath.Dir(p); p = filepath.Dir(p) {
		if _, err := os.Lstat(p); errors.Is(err, fs.ErrNotExist) {
			missing = append([]string{p}, missing...)
		}
	}
	if err := os.MkdirAll(path, mode); err != nil {
		return err
	}
	for _, p := range missing {
		// This follows no link out of the folder above, whose owner could have put one there since.
		if f, err := os.OpenInRoot(filepath.Dir(p), filepath.Base(p)); err == nil {
			Inherit(f, p)
			_ = f.Close()
		}
		if err := SyncFolder(filepath.Dir(p)); err != nil {
			return err
		}
	}
	return nil
}
