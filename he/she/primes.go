package she

import (
	"context"
	"math/big"
	"runtime"
	"sync"
)

// primes are the factors of N. Each has its two top bits set, so that N is
// twice as long.
type primes struct{ p, q *big.Int }

// sieveWindow is how many odd numbers are sieved at a time.
const sieveWindow = 1 << 13

// findPrimes searches on every core until two primes have turned up.
func findPrimes(ctx context.Context, bits int) (primes, error) {
	var wg sync.WaitGroup
	defer wg.Wait()
	search, stop := context.WithCancel(ctx)
	defer stop()

	// The dearer a primality test, the deeper it pays to sieve.
	divisors := oddPrimesBelow(bits * bits / 8)
	found := make(chan *big.Int)
	for range runtime.GOMAXPROCS(0) {
		wg.Go(func() {
			for search.Err() == nil {
				if p := searchWindow(search, bits, divisors); p != nil {
					select {
					case found <- p:
					case <-search.Done():
					}
				}
			}
		})
	}
	var pq [2]*big.Int
	for i := range pq {
		select {
		case pq[i] = <-found:
		case <-ctx.Done():
			return primes{}, ctx.Err()
		}
	}
	return primes{pq[0], pq[1]}, nil
}

// searchWindow returns the first prime after a random start. It returns nil if
// the window has none or ctx ends.
func searchWindow(ctx context.Context, bits int, divisors []int64) *big.Int {
	start := randomBits(bits)
	start.SetBit(start, bits-1, 1).SetBit(start, bits-2, 1).SetBit(start, 0, 1)

	var composite [sieveWindow]bool // entry i stands for start + 2i
	var divisor, quotient, rest big.Int
	for _, d := range divisors {
		quotient.QuoRem(start, divisor.SetInt64(d), &rest)
		for i := (d - rest.Int64()) * ((d + 1) / 2) % d; i < sieveWindow; i += d {
			composite[i] = true
		}
	}
	for i := 0; i < sieveWindow && ctx.Err() == nil; i++ {
		if composite[i] {
			continue
		}
		// Baillie-PSW alone is enough for a candidate that nobody chose.
		if p := sum(start, big.NewInt(int64(2*i))); p.BitLen() == bits && p.ProbablyPrime(0) {
			return p
		}
	}
	return nil
}

func oddPrimesBelow(limit int) []int64 {
	var list []int64
	composite := make([]bool, limit)
	for d := 3; d < limit; d += 2 {
		if composite[d] {
			continue
		}
		list = append(list, int64(d))
		for m := 3 * d; m < limit; m += 2 * d {
			composite[m] = true
		}
	}
	return list
}
