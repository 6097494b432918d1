package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/test/shell"
	"github.com/j52/j52/internal/test/testenv"
)

// bin holds the two commands.
var bin string

func TestMain(m *testing.M) {
	var tags []string
	if soundcard.Available {
		tags = []string{"portaudio"}
	}
	var err error
	if bin, err = os.MkdirTemp("", "j52-bin"); err == nil {
		_, _, err = testenv.Build(filepath.Join("..", "..", ".."), bin, tags...)
	}
	code := 1
	if err == nil {
		code = m.Run()
	} else {
		fmt.Fprintln(os.Stderr, err)
	}
	os.RemoveAll(bin)
	os.Exit(code)
}

// A desk is a shell.Desk, to which these tests add their own steps.
type desk struct{ *shell.Desk }

func newDesk(t *testing.T) *desk { return &desk{shell.NewDesk(t, bin)} }
