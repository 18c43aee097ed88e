// Package usage measures the time and memory that this process uses. CPU time
// and memory are known on Unix and Windows, and read as 0 elsewhere.
package usage

import "time"

// A Cost is the time that some work took.
type Cost struct {
	// Wall is elapsed time. CPU is user and system time on all cores, of the
	// whole process.
	Wall, CPU time.Duration
}

// Start begins to time work. The function that it returns adds the time since
// then to c.
func (c *Cost) Start() (stop func()) {
	wall, cpu := time.Now(), cpuTime()
	return func() {
		c.Wall += time.Since(wall)
		c.CPU += cpuTime() - cpu
	}
}

// PeakRSS returns the most bytes that the process has had in physical memory.
func PeakRSS() int64 { return peakRSS() }
