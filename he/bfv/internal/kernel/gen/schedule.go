package main

import (
	"slices"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
)

// do writes an instruction, or holds it back while a schedule is being made.
func (f *function) do(i *ir.Instruction, err error) {
	switch {
	case err != nil:
		panic(err)
	case f.held != nil:
		f.held = append(f.held, i)
	default:
		b.Instruction(i)
	}
}

// A pipe starts one instruction in each cycle.
type pipe int

const (
	multiplier pipe = iota
	adder
	shuffler
	mover
	pipes
)

// timing returns an instruction's pipe and latency, roughly as on Zen 4.
func timing(i *ir.Instruction) (pipe, int) {
	switch i.Opcode {
	case "VMULPD", "VFMSUB132PD", "VFNMADD231PD":
		return multiplier, 4
	case "VADDPD", "VSUBPD", "VRNDSCALEPD", "VROUNDPD":
		return adder, 4
	case "VPERMT2PD", "VUNPCKLPD", "VUNPCKHPD", "VINSERTF128", "VPERM2F128":
		return shuffler, 5
	default:
		return mover, 1
	}
}

// feeds reports whether a writes a register that is among the operands.
func feeds(a *ir.Instruction, operands []operand.Op) bool {
	for _, written := range a.OutputRegisters() {
		for _, op := range operands {
			for _, r := range operand.Registers(op) {
				if r.ID() == written.ID() {
					return true
				}
			}
		}
	}
	return false
}

// window is how far an instruction can move up.
const window = 32

// schedule writes the instructions of body in the order in which they can start.
// A processor looks too few instructions ahead to overlap whole products by
// itself. Only registers order them, so a store must depend on every load from
// its place.
func (f *function) schedule(body func()) {
	f.held = []*ir.Instruction{}
	body()
	waiting := f.held
	f.held = nil
	var free [pipes]int
	ready := map[*ir.Instruction]int{}
	for len(waiting) > 0 {
		best, start := -1, 0
		for k, i := range waiting[:min(window, len(waiting))] {
			blocked := slices.ContainsFunc(waiting[:k], func(earlier *ir.Instruction) bool {
				return feeds(earlier, i.Operands) || feeds(i, earlier.Operands)
			})
			p, _ := timing(i)
			if at := max(ready[i], free[p]); !blocked && (best < 0 || at < start) {
				best, start = k, at
			}
		}
		next := waiting[best]
		waiting = slices.Delete(waiting, best, best+1)
		b.Instruction(next)
		p, latency := timing(next)
		free[p] = start + 1
		for _, i := range waiting {
			if feeds(next, i.Inputs) {
				ready[i] = max(ready[i], start+latency)
			}
		}
	}
}
