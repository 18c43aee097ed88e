package atlas

import (
	"math"
	"strconv"

	"github.com/paulmach/orb"
)

// union spells the outline of all the rectangles together for SVG. They are painted on a raster of units, rounded
// outwards, and the paint is traced. So they have no seams, none vanishes, and their number does not matter.
func (v view) union(rectangles []orb.Bound) string {
	if len(rectangles) == 0 {
		return ""
	}
	// The raster has a blank border, and one more column and row for the far corners of rectangles.
	const stride = width + 3
	cover := make([]int32, stride*(v.height+3))
	edges := func(low, high float64, size int) (int, int) {
		first := int(min(max(math.Floor(low), 0), float64(size-1)))
		return first + 1, max(int(min(max(math.Ceil(high), 0), float64(size))), first+1) + 1
	}
	for _, b := range rectangles {
		for _, shift := range v.shifts(b) {
			from, to := v.project(b.LeftTop(), shift), v.project(b.RightBottom(), shift)
			left, right := edges(from[0], to[0], width)
			top, bottom := edges(from[1], to[1], v.height)
			cover[top*stride+left]++
			cover[top*stride+right]--
			cover[bottom*stride+left]--
			cover[bottom*stride+right]++
		}
	}
	var inRow int32
	for i := stride; i < len(cover); i++ {
		inRow += cover[i]
		cover[i] = inRow + cover[i-stride]
	}
	return trace(cover, stride)
}

// trace walks round each painted area, and each hole, with the paint on its right.
func trace(cover []int32, stride int) string {
	// For east, south, west and north: the step from a corner, and the square ahead of it on the right.
	// A corner has the index of the square to its south-east.
	step := [4]int{1, stride, -1, -stride}
	right := [4]int{0, -1, -stride - 1, -stride}
	moves := [4]string{"h", "v", "h-", "v-"}
	walked := make([]bool, len(cover))
	var d []byte
	for start := stride; start < len(cover); start++ {
		if cover[start] == 0 || cover[start-stride] != 0 || walked[start] {
			continue
		}
		d = appendPair(append(d, 'M'), start%stride-1, start/stride-1)
		for at, heading, run := start, 0, int64(0); heading != 0 || !walked[at]; {
			walked[at] = walked[at] || heading == 0
			at += step[heading]
			run++
			next := heading
			if left := (heading + 3) % 4; cover[at+right[left]] != 0 {
				next = left
			} else if cover[at+right[heading]] == 0 {
				next = (heading + 1) % 4
			}
			if next != heading {
				d = strconv.AppendInt(append(d, moves[heading]...), run, 10)
				heading, run = next, 0
			}
		}
		d = append(d, 'z')
	}
	return string(d)
}
