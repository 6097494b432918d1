// Package noquery stops Bubble Tea from questioning the terminal at start-up.
//
// Bubble Tea v1 asks for the background colour in its init function whenever
// standard output is a terminal. That swallows keys typed ahead, and holds up
// every command for five seconds on a terminal that does not answer, such as a
// serial console. The question is not put to a dumb terminal, so TERM says
// "dumb" from this package's initialisation until Restore.
//
// Go initialises the first package, by import path, whose imports are ready.
// This one imports only os and sorts before os/exec, which Bubble Tea needs, so
// it always comes first. It must import nothing else.
package noquery

import "os"

var term, wasSet = os.LookupEnv("TERM")

func init() { os.Setenv("TERM", "dumb") }

// Restore puts TERM back. Call it from the init function of a package that
// imports Bubble Tea.
func Restore() {
	if wasSet {
		os.Setenv("TERM", term)
	} else {
		os.Unsetenv("TERM")
	}
}
