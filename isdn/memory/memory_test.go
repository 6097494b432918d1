package memory_test

import (
	"errors"
	"fmt"
	"io"
	"log"
	"testing"

	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/memory"
)

func Example() {
	a, b := memory.PairBlock(1, 5)
	_, due, _ := a.Read()
	if err := a.Write([]byte("hello")[:due]); err != nil {
		log.Fatal(err)
	}
	a.Close()
	rx, _, _ := b.Read()
	fmt.Printf("%s\n", rx.Octets)
	_, _, err := b.Read()
	fmt.Println(err)
	// Output:
	// hello
	// EOF
}

func TestUnreadOctetsAreBoundedAndKept(t *testing.T) {
	a, b := memory.Pair(3)
	sent := 0
	for {
		_, due, _ := a.Read()
		if due == 0 {
			break
		}
		tx := make([]byte, 3*due)
		for i := range tx {
			tx[i] = byte((sent + i) % 251)
		}
		if err := a.Write(tx); err != nil {
			t.Fatal(err)
		}
		sent += len(tx)
	}
	if a.Write(make([]byte, 3)) == nil || b.Write(make([]byte, 2)) == nil {
		t.Error("a full line or a partial octet time was accepted")
	}
	a.Close()
	for got := 0; ; {
		rx, _, err := b.Read()
		if errors.Is(err, io.EOF) && got == sent {
			return
		}
		if err != nil || len(rx.Octets) > 3*isdn.MaxBlock {
			t.Fatalf("after %d of %d: %d octets, %v", got, sent, len(rx.Octets), err)
		}
		for _, o := range rx.Octets {
			if o != byte(got%251) {
				t.Fatalf("octet %d is wrong", got)
			}
			got++
		}
	}
}
