// Command pprc counts the distinct records that several holders have in a
// region, without showing them the region or each other's records.
package main

import (
	"github.com/pprc-go/pprc"
	"github.com/pprc-go/pprc/cmd/cli"
)

func main() { cli.Main(pprc.Plugins{}) }
