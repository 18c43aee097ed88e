//go:build unix

package atomicfile

import (
	"io/fs"
	"os"
	"syscall"
)

func chownLike(f *os.File, model fs.FileInfo) {
	if s, ok := model.Sys().(*syscall.Stat_t); ok && f.Chown(int(s.Uid), int(s.Gid)) != nil {
		// Only root may give a file away, but a member of the group may still set that.
		_ = f.Chown(-1, int(s.Gid))
	}
}
