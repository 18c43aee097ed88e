package main

import (
	"fmt"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// An isa is an instruction set with its number of 64-bit lanes.
type isa struct {
	name  string
	lanes int
}

type vec = reg.VecPhysical

// A function is a kernel being written. It hands out physical registers, so
// that AVX2 code can never get one that only AVX-512 has.
type function struct {
	isa
	free []vec
	// constants points to the kernel's constants.
	constants reg.Register
	// q, inverse and magic hold the constants of those names.
	q, inverse, magic vec
}

// The rows of kernel.constants, each eight lanes wide.
const (
	qRow = iota
	inverseRow
	magicRow
	carryRow
)

// begin starts a kernel whose first parameter is its constants.
func (s isa) begin(name, parameters, doc string) *function {
	b.TEXT(name+s.name, b.NOSPLIT, fmt.Sprintf("func(c *[4][8]float64, %s)", parameters))
	b.Doc(name + s.name + " " + doc)
	b.Pragma("noescape")
	f := &function{isa: s, constants: parameter("c")}
	size := map[int]reg.Spec{4: reg.S256, 8: reg.S512}[s.lanes]
	for i := reg.Index(15); len(f.free) < 16; i-- {
		f.free = append(f.free, reg.Vector.Lookup(i, size).(vec))
	}
	f.q, f.inverse, f.magic = f.load(f.constant(qRow)), f.load(f.constant(inverseRow)), f.load(f.constant(magicRow))
	return f
}

func (f *function) end() {
	b.VZEROUPPER()
	b.RET()
}

func parameter(name string) reg.Register { return b.Load(b.Param(name), b.GP64()) }

func at(base reg.Register) operand.Mem { return operand.Mem{Base: base} }

func indexed(base, offset reg.Register) operand.Mem {
	return operand.Mem{Base: base, Index: offset, Scale: 1}
}

func (f *function) constant(row int) operand.Mem { return at(f.constants).Offset(64 * row) }

// size is the bytes in a vector.
func (f *function) size() int { return 8 * f.lanes }

func (f *function) wide() bool { return f.lanes == 8 }

func (f *function) take() vec {
	v := f.free[len(f.free)-1]
	f.free = f.free[:len(f.free)-1]
	return v
}

func (f *function) release(registers ...vec) { f.free = append(f.free, registers...) }

// loop repeats body while offset, which goes up by step bytes, is below end.
func loop(label string, end reg.Register, step int, body func(offset reg.Register)) {
	offset := b.GP64()
	b.XORQ(offset, offset)
	b.Label(label)
	body(offset)
	b.ADDQ(operand.U32(step), offset)
	b.CMPQ(offset, end)
	b.JB(operand.LabelRef(label))
}

// load copies memory or a register into a new register.
func (f *function) load(from operand.Op) vec {
	v := f.take()
	b.VMOVUPD(from, v)
	return v
}

func (f *function) store(v vec, to operand.Mem) {
	b.VMOVUPD(v, to)
	f.release(v)
}

func (f *function) broadcast(from operand.Mem) vec {
	v := f.take()
	b.VBROADCASTSD(from, v)
	return v
}

func (f *function) zero() vec {
	v := f.take()
	b.VXORPD(v, v, v)
	return v
}

// reduce takes the nearest multiple of q off x. Adding the magic number,
// 1.5·2^52, rounds the quotient to an integer; it must be within ±2^51.
func (f *function) reduce(x vec) {
	quotient := f.load(f.magic)
	b.VFMADD231PD(f.inverse, x, quotient)
	b.VSUBPD(f.magic, quotient, quotient)
	b.VFNMADD231PD(f.q, quotient, x)
	f.release(quotient)
}

// mul sets x to x·w modulo q, for |w| ≤ q/2 and |x| < 4q. If |x| ≤ k·q, the
// result is within ±(1/2 + k/8)·q.
func (f *function) mul(x vec, w operand.Op) {
	high := f.take()
	b.VMULPD(w, x, high)
	b.VFMSUB132PD(w, high, x) // What rounding took from the product.
	f.reduce(high)
	b.VADDPD(high, x, x)
	f.release(high)
}
