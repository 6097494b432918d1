package pcap

import (
	"encoding/hex"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

var sabme = []byte{0x00, 0x01, 0x7F}

func contents(t *testing.T, path string) string {
	t.Helper()
	b, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return hex.EncodeToString(b)
}

// The card package has tshark read whole calls.
func TestRecordsAndRotation(t *testing.T) {
	path := filepath.Join(t.TempDir(), "d.pcap")
	head := hex.EncodeToString(fileHeader)
	const record = "01000000" + "02000000" + "13000000" + "13000000" + "0004" + "20fd" + "0001" + "0000000000000000" + "0030" + "00017f"
	for _, full := range []bool{false, true} {
		trace, err := Create(path)
		if err != nil {
			t.Fatal(err)
		}
		if full {
			if got := contents(t, path+".1"); got != head+record {
				t.Errorf("the earlier trace is %s", got)
			}
			trace.size = maxSize
		}
		trace.Record(time.Unix(1, 2000), true, sabme)
		if err := trace.Close(); err != nil {
			t.Fatal(err)
		}
		if got := contents(t, path); got != head+record {
			t.Errorf("got %s", got)
		}
	}
	if got := contents(t, path+".1"); got != head {
		t.Errorf("the full file is %s", got)
	}
}

func TestAnotherFileIsLeftAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "interview.wav")
	if err := os.WriteFile(path, []byte("RIFF"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := Create(path); err == nil || contents(t, path) != "52494646" {
		t.Errorf("error %v", err)
	}
}

func TestAStuckDiskHoldsNobodyUp(t *testing.T) {
	for words, recovers := range map[string]bool{"does not answer": false, "too slow for": true} {
		synctest.Test(t, func(t *testing.T) {
			disk, file := io.Pipe()
			defer disk.Close()
			trace := &Trace{file: file, records: make(chan []byte, backlog), done: make(chan error, 1)}
			go trace.run()
			for range 2 * backlog {
				trace.Record(time.Now(), false, sabme)
			}
			if recovers {
				go func() { _, _ = io.Copy(io.Discard, disk) }()
			}
			if err := trace.Close(); err == nil || !strings.Contains(err.Error(), words) {
				t.Errorf("got %v, want %q", err, words)
			}
		})
	}
}
