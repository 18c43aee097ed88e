// Package atomicfile writes files that appear whole or not at all, with the owner of the
// file that they replace, or else of their folder. It syncs the folder too, so that a change
// outlasts a power cut. If only that fails, the error comes with the change made.
package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Replace writes data to path, in place of any file there.
func Replace(path string, data []byte, mode fs.FileMode) error {
	return write(path, path, data, mode, os.Rename)
}

// Create writes data to path, or fails with fs.ErrExist.
func Create(path string, data []byte, mode fs.FileMode) error {
	return CreateLike(path, path, data, mode)
}

// CreateLike is Create for a file that will later replace the one at like, and so has its owner.
func CreateLike(path, like string, data []byte, mode fs.FileMode) error {
	return write(path, like, data, mode, func(temporary, path string) error {
		err := os.Link(temporary, path)
		if err == nil {
			return nil
		}
		if _, statErr := os.Lstat(path); statErr == nil {
			return &fs.PathError{Op: "create", Path: path, Err: fs.ErrExist}
		}
		// The file system has no hard links, so a race goes to the last writer.
		return os.Rename(temporary, path)
	})
}

func write(path, like string, data []byte, mode fs.FileMode, publish func(temporary, path string) error) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".pprc-*")
	if err != nil {
		return err
	}
	Inherit(f, like)
	_, err = f.Write(data)
	err = errors.Join(err, f.Chmod(mode), f.Sync(), f.Close())
	if err == nil {
		err = publish(f.Name(), path)
	}
	// This comes before the sync, or a power cut could bring back a second name for a key.
	_ = os.Remove(f.Name())
	if err != nil {
		return err
	}
	return SyncFolder(filepath.Dir(path))
}
