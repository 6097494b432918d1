//go:build portaudio && unix

package soundcard

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestWorkersStartInTurn(t *testing.T) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		time.AfterFunc(time.Second, lockFolder(dir))
		hung := lockFolder(dir)
		defer hung()
		if waited := time.Since(start); waited < time.Second || waited > 1100*ms {
			t.Errorf("waited %v for a turn of 1s", waited)
		}
		start = time.Now()
		lockFolder(dir)()
		if waited := time.Since(start); waited != maxTurn {
			t.Errorf("waited %v for a worker that hangs", waited)
		}
	})
}
