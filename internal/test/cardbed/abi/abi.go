// Package abi lets a test check Go's copy of a kernel interface against the
// kernel's own headers.
package abi

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
)

// Check has gcc compare each C expression with the value that Go has for it.
// The preamble includes the headers, which gcc finds through C_INCLUDE_PATH.
func Check(tb testing.TB, preamble string, values map[string]uintptr) {
	tb.Helper()
	var source strings.Builder
	fmt.Fprintf(&source, "#include <stddef.h>\n#include <sys/ioctl.h>\n#include <sys/socket.h>\n%s\n", preamble)
	for expression, value := range values {
		fmt.Fprintf(&source, "_Static_assert((%s) == %#x, \"Go has %s as %#[2]x\");\n", expression, value, expression)
	}
	gcc := exec.Command("gcc", "-fsyntax-only", "-xc", "-")
	gcc.Stdin = strings.NewReader(source.String())
	if out, err := gcc.CombinedOutput(); err != nil {
		tb.Errorf("%v\n%s", err, out)
	}
}
