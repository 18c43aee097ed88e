// Package metertest keeps its own record of a protocol's time and bytes, for tests to hold a
// [protocol.Report] against. Its clocks replace that of the whole process, so a test that
// uses one must not be parallel.
package metertest

import (
	"testing"
	"time"

	"github.com/pprc-go/pprc/internal/base/usage"
	"github.com/pprc-go/pprc/protocol"
)

// Clock has all work timed by now, until the test ends. now returns all the time so far.
func Clock(t *testing.T, now func() protocol.Cost) {
	before := usage.Now
	usage.Now = func() usage.Reading { return usage.Reading(now()) }
	t.Cleanup(func() { usage.Now = before })
}

// Steps sets a clock under which step k, counted from 0, costs cost(k) whatever it does. A step
// lasts from one reading to the next, so steps must not nest. An hour passes between two.
func Steps(t *testing.T, cost func(k int) protocol.Cost) {
	var now protocol.Cost
	readings := 0
	Clock(t, func() protocol.Cost {
		readings++
		if readings%2 == 0 {
			now = Sum(now, cost(readings/2-1))
		} else {
			now = Sum(now, protocol.Cost{Wall: time.Hour, CPU: time.Hour})
		}
		return now
	})
}

// Sum adds up costs.
func Sum(costs ...protocol.Cost) (sum protocol.Cost) {
	for _, c := range costs {
		sum.Wall, sum.CPU = sum.Wall+c.Wall, sum.CPU+c.CPU
	}
	return sum
}
