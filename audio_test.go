package j52

import (
	"testing"
	"testing/synctest"

	"github.com/j52/j52/internal/audio/spool"
)

// A live line takes a whole frame at once, from what has been read ahead.
func TestInputThatGivesLittleAtATimeKeepsUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		source, err := newSource(Input{Format: Format{Rate: 16000, Channels: 2}, Read: func([]float32) (int, error) { return 2, nil }})
		if err != nil {
			t.Fatal(err)
		}
		queue := spool.New(source)
		defer queue.Close()
		synctest.Wait()
		longestFrame := make([]float32, 2*1152)
		if n, _ := queue.Take(longestFrame); n != len(longestFrame) {
			t.Errorf("%d samples were ready of %d", n, len(longestFrame))
		}
	})
}
