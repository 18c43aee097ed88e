package machine

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const samplePeriod = 2 * time.Millisecond

// heldMemory is the memory that the runtime has from the system and has not returned.
func heldMemory() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}

// PeakDuring returns the most memory that work adds to the process. It samples,
// as the system's high-water mark would repeat that of earlier, larger work.
func PeakDuring(work func()) int64 {
	runtime.GC() // Pools are emptied only by a second collection.
	debug.FreeOSMemory()
	before, done := heldMemory(), make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	ticker := time.NewTicker(samplePeriod)
	defer ticker.Stop()
	for peak := before; ; {
		select {
		case <-ticker.C:
			peak = max(peak, heldMemory())
		case <-done:
			return max(peak, heldMemory()) - before
		}
	}
}
