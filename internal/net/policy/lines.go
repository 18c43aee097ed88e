package policy

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// A lineFile is the path of a file of JSON Lines. It is opened for each use.
type lineFile string

func (p lineFile) with(use func(*os.File, fs.FileInfo) error) error {
	f, err := os.OpenFile(string(p), os.O_RDWR|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	info, err := f.Stat()
	if err == nil {
		err = use(f, info)
	}
	return errors.Join(err, f.Close())
}

// append returns once the line is on the disk.
func (p lineFile) append(line []byte) error {
	line = append(line, '\n')
	return p.with(func(f *os.File, info fs.FileInfo) error {
		if !info.Mode().IsRegular() {
			_, err := f.Write(line)
			return err
		}
		// A crash may have cut the last line short. It should not spoil this one.
		last := []byte{'\n'}
		if _, err := f.ReadAt(last, max(0, info.Size()-1)); err == nil && last[0] != '\n' {
			line = append([]byte{'\n'}, line...)
		}
		_, err := f.Write(line)
		if err == nil {
			err = f.Sync()
		}
		if err != nil {
			_ = f.Truncate(info.Size())
		}
		return err
	})
}

// ready fails if a line could not be appended. It adds nothing to the file.
func (p lineFile) ready() error {
	return p.with(func(f *os.File, info fs.FileInfo) error {
		if !info.Mode().IsRegular() {
			_, err := f.Write(nil)
			return err
		}
		return roomToGrow(string(p), info.Size())
	})
}

// rehearse appends so many empty lines, and cuts them off again. A pipe or a device gets just one.
func (p lineFile) rehearse(length int) error {
	return p.with(func(f *os.File, info fs.FileInfo) error {
		if !info.Mode().IsRegular() {
			_, err := f.WriteString("\n")
			return err
		}
		defer func() { _ = f.Truncate(info.Size()) }() // Readers skip any empty lines that stay.
		_, err := f.Write(bytes.Repeat([]byte("\n"), length))
		return errors.Join(err, f.Sync())
	})
}

// spareRoom is more than one answer adds to a ledger or to a log.
const spareRoom = 128 << 10

// roomToGrow tries, on a sparse file beside it, whether a file of that size can grow by spareRoom.
// Where no such file is allowed it cannot tell, and returns nil.
func roomToGrow(path string, size int64) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".room-*")
	if err == nil {
		defer func() { _ = os.Remove(f.Name()) }()
		_, err = f.WriteAt(make([]byte, spareRoom), size)
		return errors.Join(err, f.Close())
	}
	if errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT) {
		return err
	}
	return nil
}

// readLines passes on each line that is a whole T. A file that is missing has none, and
// neither has a pipe or a device.
func readLines[T any](path string, take func(T)) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !info.Mode().IsRegular() {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	for r := bufio.NewReader(f); err == nil; {
		var line []byte
		line, err = r.ReadBytes('\n')
		if len(line) <= 1 {
			continue
		}
		var value T
		if json.Unmarshal(line, &value) == nil {
			take(value)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// WriteWhole puts a file in place with all of data, or leaves things as they were.
func WriteWhole(path string, data []byte) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(f.Name()) }()
	_, err = f.Write(data)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return renameAndSync(f.Name(), path)
}

func renameAndSync(from, to string) error {
	defer syncFolder(to)
	return os.Rename(from, to)
}

// syncFolder puts a file's name on the disk, on the systems that can.
func syncFolder(path string) {
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_, _ = dir.Sync(), dir.Close()
	}
}
