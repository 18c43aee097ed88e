package bfv

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// adviseHugePages asks for huge pages in the part of the heap that holds new memory.
// Rows are read from end to end, and with small pages much of that time goes into
// translating addresses. Go's heap grows by chunks, and a new one is still untouched.
func adviseHugePages(memory []uint64) {
	const chunk = 4 << 20
	first, last := uintptr(unsafe.Pointer(&memory[0]))&^(chunk-1), uintptr(unsafe.Pointer(&memory[len(memory)-1]))|(chunk-1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, first, last-first+1, unix.MADV_HUGEPAGE) // It is only advice.
}
