//go:build unix

package udp

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/j52/j52/isdn"
)

func processorTime() time.Duration {
	var u syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &u)
	return time.Duration(u.Utime.Nano() + u.Stime.Nano())
}

// BenchmarkFifteenCalls runs both ends of fifteen duplex 2B calls for b.N ticks,
// and reports the share of a core that one end of all fifteen takes.
func BenchmarkFifteenCalls(b *testing.B) {
	for _, key := range [][]byte{nil, testKey} {
		b.Run(fmt.Sprintf("keyed=%v", key != nil), func(b *testing.B) {
			var ends []*end
			for range 15 {
				caller, answerer := connect(b, listen(b, Config{Key: key}), Config{Key: key})
				ends = append(ends, &end{line: caller}, &end{line: answerer})
			}
			began, used := time.Now(), processorTime()
			var calls sync.WaitGroup
			for _, e := range ends {
				calls.Go(func() {
					if err := e.run(func() bool { return e.sent >= b.N*160 }); err != nil {
						b.Error(err)
					}
				})
			}
			calls.Wait()
			b.ReportMetric(100*float64(processorTime()-used)/float64(time.Since(began))/2, "%core")
		})
	}
}

// BenchmarkDelay reports the age of the oldest octet that each Read returns,
// counting the 10 ms in which a packet is gathered: the most that the line adds.
func BenchmarkDelay(b *testing.B) {
	caller, answerer := connect(b, listen(b, Config{}), Config{Channels: 1})
	near, far := &end{line: caller}, &end{line: answerer}
	began := caller.path.sock.began.Add(caller.session.Next())
	done := make(chan error)
	go func() { done <- near.run(nil) }()
	var delays []time.Duration
	for b.Loop() {
		first := far.got
		if err := far.tick(); err != nil {
			b.Fatal(err)
		}
		if far.got > first {
			delays = append(delays, time.Since(began)-time.Duration(first-80)*isdn.OctetTime)
		}
	}
	if err := errors.Join(answerer.Close(), <-done); err != nil {
		b.Error(err)
	}
	if slices.Sort(delays); len(delays) > 0 {
		b.ReportMetric(delays[len(delays)/2].Seconds()*1000, "ms-median")
		b.ReportMetric(delays[len(delays)*99/100].Seconds()*1000, "ms-p99")
	}
}
