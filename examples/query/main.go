// Query asks the federation in the folder named on the command line how many
// drivers its holders have in one square of grid cells.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/pprc-go/pprc"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: query DIR")
	}
	client, err := pprc.Dial(os.Args[1], nil)
	if err != nil {
		log.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	result, err := client.Query(ctx, pprc.Query{Region: pprc.Range{{450, 549}, {450, 549}}})
	cancel()
	if errors.Is(err, pprc.ErrTryLater) {
		log.Fatal("the federation cannot answer now: ", err)
	} else if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d drivers (%d to %d)\n", result.Count, result.Low, result.High)
}
