package table

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
)

// A source gives random access to a file, or to a pipe through a copy that
// grows as far as it is read.
type source struct {
	cancelled func() error
	file      *os.File
	length    int64     // of file
	pipe      io.Reader // nil once drained
	release   []func() error
	// packed is the size of the zip archive that the file is in, or 0.
	packed int64
}

var errFolder = errors.New("this is a directory, not a file")

func openSource(ctx context.Context, path string, stdin io.Reader) (*source, error) {
	s := &source{cancelled: ctx.Err, pipe: stdin}
	if err := s.open(ctx, path); err != nil {
		if cause, ok := errors.AsType[*fs.PathError](err); ok && cause.Path == path {
			err = cause.Err
		}
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *source) open(ctx context.Context, path string) error {
	if path != "-" || s.pipe == nil {
		f, err := os.Open(path) //nolint:gosec // The user names the file.
		if err != nil {
			return err
		}
		s.release = append(s.release, f.Close)
		stat, err := f.Stat()
		switch {
		case err != nil:
			return err
		case stat.IsDir():
			return errFolder
		case stat.Mode().IsRegular():
			s.file, s.length, s.pipe = f, stat.Size(), nil
			return nil
		}
		s.pipe = f
	}
	s.pipe = &cancellableReader{r: s.pipe, done: ctx.Done(), cause: ctx.Err}
	return s.startCopy()
}

func (s *source) startCopy() error {
	spool, err := os.CreateTemp("", "pprc-*")
	if err != nil {
		return fmt.Errorf("copying the pipe: %w", err)
	}
	s.file, s.release = spool, append(s.release, spool.Close)
	// Where an open file can be unlinked, not even a crash leaves it behind.
	if os.Remove(spool.Name()) != nil {
		s.release = append(s.release, func() error { return os.Remove(spool.Name()) })
	}
	return nil
}

// spool copies the pipe until end bytes are there or it is drained.
func (s *source) spool(end int64) error {
	if s.pipe == nil || end <= s.length {
		return nil
	}
	if end > MaxUnpacked {
		return fmt.Errorf("the pipe holds more than %d bytes", int64(MaxUnpacked))
	}
	n, err := io.CopyN(s.file, s.pipe, end-s.length)
	s.length += n
	if errors.Is(err, io.EOF) {
		s.pipe, err = nil, nil
	}
	return err
}

func (s *source) ReadAt(p []byte, offset int64) (int, error) {
	if err := s.cancelled(); err != nil {
		return 0, err
	}
	if err := s.spool(offset + int64(len(p))); err != nil {
		return 0, err
	}
	return s.file.ReadAt(p, offset)
}

// size drains a pipe, and fails if there are more than limit bytes.
func (s *source) size(limit int64) (int64, error) {
	if err := s.spool(min(limit+1, MaxUnpacked)); err != nil {
		return 0, err
	}
	if s.length > limit || s.pipe != nil {
		return 0, fmt.Errorf("the file is larger than %d bytes", limit)
	}
	return s.length, nil
}

func (s *source) fromStart() *io.SectionReader { return io.NewSectionReader(s, 0, math.MaxInt64) }

func (s *source) close() (err error) {
	for _, release := range s.release {
		err = errors.Join(err, release())
	}
	s.release = nil
	return err
}

// A cancellableReader gives up on a blocked read once done is closed.
type cancellableReader struct {
	r     io.Reader
	done  <-chan struct{}
	cause func() error
	buf   [64 << 10]byte
}

func (r *cancellableReader) Read(p []byte) (int, error) {
	if err := r.cause(); err != nil {
		return 0, err
	}
	var n int
	result := make(chan error, 1)
	own := r.buf[:min(len(p), len(r.buf))]
	go func() {
		var err error
		n, err = r.r.Read(own)
		result <- err
	}()
	select {
	case err := <-result:
		return copy(p, own[:n]), err
	case <-r.done:
		return 0, r.cause()
	}
}
