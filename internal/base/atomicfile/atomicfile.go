// Package atomicfile writes files that appear whole or not at all, with the owner of the
// file that they replace, or else of their folder.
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
	defer func() { _ = os.Remove(f.Name()) }()
	Inherit(f, like)
	_, err = f.Write(data)
	if err := errors.Join(err, f.Chmod(mode), f.Sync(), f.Close()); err != nil {
		return err
	}
	return publish(f.Name(), path)
}
