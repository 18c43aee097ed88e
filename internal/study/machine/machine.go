// Package machine describes the hardware and the build behind a measurement.
package machine

import (
	"runtime"

	"github.com/klauspost/cpuid/v2"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/schemes"
)

// A Machine is stored in journals and printed as JSON.
type Machine struct {
	// CPU is empty if the processor does not tell its name.
	CPU     string `json:"cpu"`
	Cores   int    `json:"cores"`
	OS      string `json:"os"`
	Arch    string `json:"arch"`
	Go      string `json:"go"`
	Kernels string `json:"kernels"`
}

// This describes the machine that the process runs on.
func This() Machine {
	m := Machine{CPU: cpuid.CPU.BrandName, Cores: runtime.GOMAXPROCS(0), OS: runtime.GOOS, Arch: runtime.GOARCH, Go: runtime.Version()}
	if backend, ok := schemes.Default().(he.KernelNamer); ok {
		m.Kernels = backend.Kernels()
	}
	return m
}
