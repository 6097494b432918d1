package datapipe

import (
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

// live returns an In on a source that the test writes to.
func live(t *testing.T) (*In, io.Writer) {
	near, far := net.Pipe()
	in := &In{perishable: true, stop: make(chan struct{})}
	in.room.L = &in.mu
	go in.pump(near)
	t.Cleanup(func() { in.Close() })
	return in, far
}

func TestLiveDataExpiresUnlessALineIsCarryingIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in, source := live(t)
		say := func(text string, then time.Duration) {
			fmt.Fprint(source, text)
			time.Sleep(then)
		}
		say("old news", 4*time.Second)
		say("fresh news", 2*time.Second)
		if dropped := in.Expire(); dropped != len("old news") {
			t.Errorf("%d octets dropped", dropped)
		}
		var got []byte
		for one := make([]byte, 1); in.Read(one) == 1; in.Expire() {
			got = append(got, one[0])
			time.Sleep(900 * time.Millisecond)
		}
		if string(got) != "fresh news" {
			t.Errorf("a slow line carried %q", got)
		}
	})
}

func TestDataFromAFileDoesNotExpire(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, []byte("kept"), 0o600); err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		in, err := OpenIn(path, true)
		if err != nil {
			t.Fatal(err)
		}
		defer in.Close()
		time.Sleep(time.Hour)
		if dropped, n := in.Expire(), in.Read(make([]byte, 9)); dropped != 0 || n != 4 {
			t.Errorf("%d octets dropped, and %d read", dropped, n)
		}
	})
}
