//go:build interop && linux

package interop

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/j52/j52/internal/test/shell"
	"github.com/j52/j52/internal/test/testenv"
)

// binVariable names the commands' folder to a test that is run again in a namespace.
const binVariable = "J52_INTEROP_BIN"

var (
	// bin holds the two commands.
	bin    = os.Getenv(binVariable)
	inside = bin != ""
)

func TestMain(m *testing.M) {
	if inside {
		os.Exit(m.Run())
	}
	// Some systems keep ip and servers off a user's PATH.
	os.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin:/sbin")
	var err error
	bin, err = os.MkdirTemp("", "j52-bin")
	if err == nil {
		_, _, err = testenv.Build(filepath.Join("..", "..", ".."), bin)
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

// isolated runs the body of a test or subtest, in parallel with others, in a process
// whose only interface is a loopback of its own. Every port is free there, and
// whatever the body starts ends with it. tools are the programs that it needs.
func isolated(t *testing.T, body func(d *desk), tools ...string) {
	t.Helper()
	if inside {
		d := newDesk(t)
		d.Do("ip link set lo up")
		body(d)
		return
	}
	t.Parallel()
	for _, tool := range append(tools, "unshare", "ip") {
		testenv.Tool(t, tool)
	}
	unshare := []string{"--map-root-user", "--net", "--pid", "--kill-child"}
	if out, err := exec.Command("unshare", append(unshare, "true")...).CombinedOutput(); err != nil {
		testenv.Missing(t, "user, network and process namespaces: "+string(out))
	}
	only := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	cmd := exec.CommandContext(t.Context(), "unshare", append(unshare, os.Args[0], "-test.v", "-test.timeout=150s", "-test.run="+only)...)
	cmd.Env = append(os.Environ(), binVariable+"="+bin)
	out, err := cmd.CombinedOutput()
	switch said := string(out); {
	case err == nil && strings.Contains(said, "--- SKIP: "+t.Name()+" "):
		t.Skip(said)
	case err != nil || !strings.Contains(said, "--- PASS: "+t.Name()+" "):
		t.Fatalf("in its namespace: %v\n%s", err, said)
	default:
		t.Log(said)
	}
}
