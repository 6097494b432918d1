package ffmpeg

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// The stand-in for ffmpeg reads and writes nothing, so no broken pipe can end it.
func TestTheChildDiesWithUs(t *testing.T) {
	if os.Getenv("J52_TEST_PARENT") != "" {
		c, err := Start(Input{Stream: strings.NewReader("")})
		if err != nil {
			t.Fatal(err)
		}
		fmt.Println(c.cmd.Process.Pid)
		_, _ = io.Copy(io.Discard, c) // until killed
		return
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "ffmpeg"), []byte("#!/bin/sh\nexec sleep 60\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	parent := exec.Command(os.Args[0], "-test.run", t.Name())
	parent.Env = append(os.Environ(), "J52_TEST_PARENT=1", "PATH="+dir+":"+os.Getenv("PATH"))
	out, _ := parent.StdoutPipe() // it fails only if asked twice
	if err := parent.Start(); err != nil {
		t.Fatal(err)
	}
	pid, _ := bufio.NewReader(out).ReadString('\n')
	alive := func() bool {
		status, err := os.ReadFile("/proc/" + strings.TrimSpace(pid) + "/status")
		return err == nil && !strings.Contains(string(status), "zombie")
	}
	if !alive() {
		t.Errorf("no child: %q", pid)
	}
	_ = parent.Process.Kill()
	_ = parent.Wait() // it was killed
	for began := time.Now(); alive(); time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > 20*time.Second {
			t.Fatal("the child lives on")
		}
	}
}
