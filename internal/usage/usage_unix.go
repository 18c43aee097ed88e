//go:build unix

package usage

import (
	"runtime"
	"syscall"
	"time"
)

func rusage() (r syscall.Rusage) {
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &r) // fails only on bad arguments
	return r
}

func cpuTime() time.Duration {
	r := rusage()
	return time.Duration(r.Utime.Nano() + r.Stime.Nano())
}

func peakRSS() int64 {
	unit := int64(1024)
	if runtime.GOOS == "darwin" || runtime.GOOS == "ios" {
		unit = 1
	}
	return unit * int64(rusage().Maxrss) //nolint:unconvert // 32 bits on some systems
}
