//go:build portaudio && !unix

package soundcard

import "os"

func privateOutput() *os.File { return os.Stdout }

func hurry() {}

func takeTurn() (end func()) { return func() {} }
