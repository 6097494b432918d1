// Command j52enc sends audio over an ISDN, leased or packet line as ITU-T J.52
// describes. It is the end that calls.
package main

import (
	"os"

	"github.com/j52/j52/internal/cli"
)

func main() { os.Exit(cli.Encoder(os.Args[1:])) }
