package protocol_test

import (
	"errors"
	"fmt"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/protocol"
)

// A holder returns its counters as they are, and the user adds them up.
func ExampleRangeTest() {
	backend, sketch := clear.Backend{}, protocol.Linear{Counters: 8}
	test := must(protocol.NewRangeTest(backend.Traits(), protocol.Config{Extent: []uint64{64, 64}}))
	circuit := test.Circuit()
	circuit.Rows, circuit.Buckets = 1, sketch.Counters
	scheme := must(backend.New(circuit))

	key := must(scheme.GenerateKey(ctx))
	message := must(must(test.Range(centre)).Encrypt(ctx, key))

	eval, data := must(scheme.NewEvaluator(key.PublicKey())), fleet("d1", "d2", "d3")
	hasher := sketch.Hasher(protocol.Salt{}, scheme.Info().Modulus)
	counters := must(test.Accumulate(ctx, scheme, eval, message, data, circuit.Rows, hasher, nil))
	result := must(eval.Seal(ctx, he.Result, counters))

	total := uint32(0)
	for _, counter := range must(key.Decrypt(result, sketch.Counters)) {
		total += counter
	}
	fmt.Println(total, "of", data.Len())

	_, err := test.Accumulate(ctx, scheme, eval, message[:3], data, circuit.Rows, hasher, nil)
	fmt.Println(errors.Is(err, protocol.ErrMessage))
	// Output:
	// 3 of 4
	// true
}
