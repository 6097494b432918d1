// Command j52dec receives audio from an ISDN, leased or packet line as ITU-T
// J.52 describes. It is the end that answers.
package main

import (
	"os"

	"github.com/j52/j52/internal/cli"
)

func main() { os.Exit(cli.Decoder(os.Args[1:])) }
