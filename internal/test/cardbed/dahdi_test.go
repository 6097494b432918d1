//go:build cardbed && linux

package cardbed

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/j52/j52/internal/test/cardbed/exchange"
	"github.com/j52/j52/internal/test/cardbed/pattern"
	"github.com/j52/j52/isdn"
	"github.com/j52/j52/isdn/dahdi"
)

func TestDAHDI(t *testing.T) {
	wantRefusal(t, "dahdi:1", "install dahdi-dkms")
	shell(t, "insmod dahdi.ko auto_assign_spans=1; insmod dahdi_dynamic.ko; insmod dahdi_dynamic_loc.ko")
	wantRefusal(t, "dahdi:1", "no such span")
	shell(t, "dahdi_cfg -c system.conf")
	// Running spans would slow the tests that follow. Stopping them always exits with 1.
	defer shell(t, "dahdi_cfg -c system.conf -s || true")
	pattern.Await(t, "the spans' alarms", func() bool {
		lines, _ := dahdi.List()
		return len(lines) == 7 && strings.Contains(lines[6], "red alarm")
	})

	t.Run("devices", func(t *testing.T) {
		wantList(t, dahdi.List,
			`dahdi:1  "Dynamic 'loc' span at '1:0'"; B-channels 1-15; D-channel 16; no alarm`,
			`B-channels 1-31; no D-channel; no alarm`,
			`B-channels 1-2; no D-channel; slots 3-4 need bchan= in place of clear=; red alarm`)
		wantRefusal(t, "dahdi:5", "no D-channel")
		wantRefusal(t, "dahdi:2", "no B-channels")
		wantRefusal(t, "dahdi:7?slots=3", "those that are: 1-2")
		open(t, "dahdi:1", false)
		wantRefusal(t, "dahdi:1", "in use")

		if err := syscall.Seteuid(1000); err != nil {
			t.Fatal(err)
		}
		wantRefusal(t, "dahdi:4", "add this user to the group")
		if err := syscall.Seteuid(0); err != nil {
			t.Fatal(err)
		}
	})

	t.Run("dialled 2B call", func(t *testing.T) {
		x := dahdiExchange(t)
		caller, answerer := openBoth(t, "dahdi:1/"+studio, "dahdi:4?allow="+reporter)
		a, b := pattern.Connect(t, caller, answerer, 2)
		pattern.Intact(t, time.Second, a, b)

		x.Clear(x.Connected(0)[0], 41)
		pattern.Await(t, "a channel to drop", func() bool { return b.Locked() == 1 })
		pattern.Await(t, "the redial", func() bool { return a.Locked() == 2 && b.Locked() == 2 })
		if _, got := b.Received(); got[0].Breaks != 0 || a.Status().Underruns+b.Status().Underruns != 0 {
			t.Errorf("the other channel was disturbed: %+v", got[0])
		}
		hangUp(t, a, b)
	})

	t.Run("dialled 2B programme", func(t *testing.T) {
		dahdiExchange(t)
		carriesProgramme(t, "dahdi:1/"+studio, "dahdi:4", false)
	})

	t.Run("leased programme", func(t *testing.T) {
		carriesProgramme(t, "dahdi:5", "dahdi:6", true, "--framing", "g704", "--timeslots", "1,17")
	})

	t.Run("31 leased slots stay in step", func(t *testing.T) {
		near, far := open(t, "dahdi:5?slots=17-31,1-16", true), open(t, "dahdi:6?slots=1-31", false)
		var a, b *pattern.Runner
		inStep := func() {
			for shift, end := range map[int]*pattern.Runner{16: a, 15: b} {
				_, got := end.Received()
				for i, c := range got {
					if c.From != (i+shift)%31 || c.Delay != got[0].Delay {
						t.Errorf("channel %d carries %d, %d octets out of step", i, c.From, c.Delay-got[0].Delay)
					}
				}
			}
		}
		for i := range 8 {
			if i > 0 {
				go a.Stop()
				b.Stop()
				a.Stop()
			}
			a, b = pattern.Connect(t, badlyTimed{near, time.Duration(i+1) * 100 * time.Microsecond}, far, 31)
			inStep()
		}
		pattern.Intact(t, 500*time.Millisecond, a, b)
		survivesStalls(t, a, b, inStep)
		wantRefusal(t, "dahdi:5?slots=4", "time slot 4: in use")
	})

	t.Run("no allocation", func(t *testing.T) { allocatesNothing(t, "dahdi:5?slots=1-2") })

	t.Run("red alarm", func(t *testing.T) {
		l, err := open(t, "dahdi:7?slots=1-2", false).Connect(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		r := pattern.Run(t, l)
		time.Sleep(500 * time.Millisecond)
		if times, got := r.Received(); times < 3800 || got[0].Lost != times || !strings.HasPrefix(r.Status().Alarm, "dahdi:7: red alarm") {
			t.Errorf("%d octet times, %d lost; %+v", times, got[0].Lost, r.Status())
		}
	})
}

// badlyTimed lines are opened just before the kernel's tick, on which the loop
// spans move, and first read, and so started, just before another. So some have
// their slots opened in different ticks, and some starts are cut in two.
type badlyTimed struct {
	isdn.Port
	before time.Duration
}

const kernelTick = 4 * time.Millisecond

func (p badlyTimed) Connect(ctx context.Context) (isdn.Line, error) {
	p.nearTick()
	l, err := p.Port.Connect(ctx)
	if err != nil {
		return nil, err
	}
	time.Sleep(5 * kernelTick) // for the far end to start
	p.nearTick()
	return l, pattern.New(l).Step()
}

func (p badlyTimed) nearTick() {
	var first, now unix.Timespec
	for _ = unix.ClockGettime(unix.CLOCK_MONOTONIC_COARSE, &first); now == (unix.Timespec{}) || now == first; {
		_ = unix.ClockGettime(unix.CLOCK_MONOTONIC_COARSE, &now)
	}
	for edge := time.Now(); time.Since(edge) < kernelTick-p.before; {
		continue
	}
}

// dahdiExchange puts libpri on the D-channels of spans 2 and 3.
func dahdiExchange(t *testing.T) *exchange.Exchange {
	const (
		setBufInfo   = 0x4018DA1B
		getEvent     = 0x8004DA08
		eventPending = unix.Errno(500)
		fcs          = "\x00\x00"
	)
	var fds [2]int
	for leg := range fds {
		var err error
		if fds[leg], err = unix.Open(fmt.Sprintf("/dev/dahdi/chan/%03d/016", 2+leg), unix.O_RDWR|unix.O_CLOEXEC, 0); err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { unix.Close(fds[leg]) })
		// The default of two buffers would lose the third frame of a burst.
		ioctl(t, fds[leg], setBufInfo, &[6]int32{2: 32, 3: 512})
	}
	x := exchange.Start(t, "exchange", func(leg int, frame []byte) {
		_, _ = unix.Write(fds[leg], append(frame, fcs...)) // Q.921 repeats a frame that is lost
	}, "euro", "pri", reporter, studio)

	var stop atomic.Bool
	var readers sync.WaitGroup
	for leg, fd := range fds {
		readers.Go(func() {
			frame := make([]byte, 512)
			for !stop.Load() {
				if n, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN | unix.POLLPRI}}, 100); n < 1 {
					continue
				}
				if n, err := unix.Read(fd, frame); errors.Is(err, eventPending) {
					_, _ = unix.IoctlGetInt(fd, getEvent)
				} else if n > len(fcs) {
					x.Frame(leg, frame[:n-len(fcs)])
				}
			}
		})
	}
	t.Cleanup(func() {
		stop.Store(true)
		readers.Wait()
	})
	return x
}
