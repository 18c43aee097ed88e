// Package usage reads the processor time that this process has used.
package usage

import "time"

// CPU returns the user and system time so far, on all cores. It is known on Unix
// and Windows, and is 0 elsewhere.
func CPU() time.Duration { return cpuTime() }
