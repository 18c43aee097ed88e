package protocol_test

import (
	"context"
	"fmt"
	"log"

	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/protocol"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

var (
	ctx    = context.Background()
	centre = protocol.Box{{Lo: 10, Hi: 19}, {Lo: 10, Hi: 19}}
)

// setUp is what every party does first. A deployment passes bfv.Backend{}.
func setUp() *protocol.Protocol {
	return must(protocol.New(clear.Backend{}, protocol.Config{Extent: []uint64{64, 64}}))
}

// fleet is a holder with each driver in the centre, and one more elsewhere.
func fleet(drivers ...string) *protocol.Dataset {
	b := must(protocol.NewBuilder(protocol.ByID, 2))
	for i, driver := range drivers {
		check(b.Add(driver, 10+uint32(i), 19))
	}
	check(b.Add("d9", 20, 19))
	return b.Build()
}

// serve plays the aggregator and two holders that share one of four drivers.
func serve(p *protocol.Protocol, keysMessage, queryMessage []byte) []byte {
	keys := must(p.ParseKeys(keysMessage))
	aggregation := must(p.NewAggregation(keys, queryMessage))
	for _, data := range []*protocol.Dataset{fleet("d1", "d2"), fleet("d2", "d3", "d4")} {
		check(aggregation.Add(must(p.Answer(ctx, keys, aggregation.Request(), data, nil))))
	}
	return must(aggregation.Result(ctx))
}

// The user sends its keys once, and then one message for each query.
func ExampleUser() {
	p := setUp()
	user := must(p.NewUser(ctx))
	query := must(user.Ask(ctx, centre))
	result := serve(p, user.Keys(), query.Message())
	fmt.Printf("%+v\n", must(query.Open(result)))
	// Output: {Count:4 Low:4 High:4 Exact:true}
}

// The aggregator sends one request to every holder, and merges the answers.
func ExampleAggregation() {
	p := setUp()
	user := must(p.NewUser(ctx))
	query := must(user.Ask(ctx, centre))

	keys := must(p.ParseKeys(user.Keys()))
	aggregation := must(p.NewAggregation(keys, query.Message()))
	answer := must(p.Answer(ctx, keys, aggregation.Request(), fleet("d1", "d2"), nil))
	fmt.Println(aggregation.Add(answer[:10]))
	fmt.Println(aggregation.Add(answer))
	fmt.Println(must(query.Open(must(aggregation.Result(ctx)))).Count)
	// Output:
	// bad message: answer: not a pprc message
	// <nil>
	// 2
}

// A holder builds its dataset once, and answers any number of requests.
func ExampleProtocol_Answer() {
	p := setUp()
	user := must(p.NewUser(ctx))
	keys := must(p.ParseKeys(user.Keys()))
	request := must(p.NewAggregation(keys, must(user.Ask(ctx, centre)).Message())).Request()

	records := must(protocol.NewBuilder(protocol.ByID, 2))
	check(records.Add("d1", 12, 17))
	answer := must(p.Answer(ctx, keys, request, records.Build(), func(done, total int) {
		fmt.Println("batch", done, "of", total)
	}))
	fmt.Println(len(answer) == p.Sizes().Answer)
	// Output:
	// batch 1 of 1
	// true
}
