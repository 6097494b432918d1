//go:build portaudio && !unix

package card

import "os"

func privateOutput() *os.File { return os.Stdout }

func hurry() {}
