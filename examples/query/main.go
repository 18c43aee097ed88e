// Query asks the tutorial's federation, in the folder named on the command line, how many
// drivers of electric or hybrid cars picked someone up in two districts in the morning.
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
	result, err := client.Query(ctx, pprc.Query{
		Region:  pprc.In{"Market", "Docks"},
		Between: []pprc.Between{{Column: "time.hour", Lo: "6", Hi: "11"}},
		Where:   []pprc.Where{{Column: "fuel", Values: []string{"electric", "hybrid"}}},
	})
	cancel()
	if errors.Is(err, pprc.ErrTryLater) {
		log.Fatal("the federation cannot answer now: ", err)
	} else if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result)
}
