package protocol

import "github.com/pprc-go/pprc/internal/base/field"

// maxSums is the most terms of a sequence whose recurrence is sought.
const maxSums = 100

// linearComplexity returns the length of the shortest linear recurrence that generates s.
// zeroRoot reports that the recurrence's polynomial has the root 0.
func linearComplexity(f field.Field, s []uint32) (length int, zeroRoot bool) {
	connection, length := shortestRecurrence(f, s)
	return length, connection[length] == 0
}

// shortestRecurrence is Berlekamp and Massey's algorithm, in the form that needs no division. It
// returns the coefficients of the recurrence's polynomial from the leading one down, and its degree.
func shortestRecurrence(f field.Field, s []uint32) (current [maxSums + 1]uint32, length int) {
	var previous [maxSums + 1]uint32
	current[0], previous[0] = 1, 1
	gap, previousError := 1, uint32(1)
	for n := range s {
		sum := uint64(0)
		for i, c := range current[:length+1] {
			sum += uint64(f.Mul(c, s[n-i]))
		}
		discrepancy := f.Reduce(sum)
		if discrepancy == 0 {
			gap++
			continue
		}
		before, grows := current, 2*length <= n
		if grows {
			length = n + 1 - length
		}
		for i := range length + 1 {
			term := uint64(previousError) * uint64(current[i])
			if i >= gap {
				term += uint64(f.Modulus()-discrepancy) * uint64(previous[i-gap])
			}
			current[i] = f.Reduce(term)
		}
		gap++
		if grows {
			previous, previousError, gap = before, discrepancy, 1
		}
	}
	return current, length
}
