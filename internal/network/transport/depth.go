package transport

import (
	"math"
	"time"
)

const (
	// A path that has lost a datagram is expected to lose another for waryTime.
	waryTime = 10 * time.Minute
	// promptTrip is longer than a round trip by satellite.
	promptTrip = 900 * time.Millisecond
	// The lag of second copies is tracked in these steps, which settle where nine
	// in ten are earlier.
	lagUp, lagDown = 900 * time.Microsecond, 100 * time.Microsecond
)

// RepairTime is how late a cell must be expected, if its first copy is lost: it
// then comes by another path, from parity, or by being asked for.
func (l *Link) RepairTime(now time.Duration) time.Duration {
	var lag time.Duration
	if now-l.in.lagAt < History {
		lag = l.in.lag
	}
	// Parity that the user has set is taken to be enough.
	if l.cfg.Parity > 0 {
		return max(lag, l.parityTime(now))
	}
	wait, resend := l.parityTime(now), l.resendTime(now)
	if wait > 0 && resend > 0 {
		wait += l.cfg.CellTime // the asking then waits for a tick
	}
	return max(lag, wait+resend)
}

// resendTime allows for as many rounds as leave a tolerable loss, and fit in this end's reach.
func (l *Link) resendTime(now time.Duration) time.Duration {
	loss := l.combined(func(p *path) float64 {
		switch {
		case now-p.heardAt > restTime:
			return 1
		case now-p.scatteredAt < waryTime || p.doubtful > 0:
			return max(p.scatterIn.share(), 2*tolerable)
		}
		return 0
	})
	if loss <= tolerable || loss >= 0.5 {
		return 0
	}
	trip, _ := l.RoundTrip(now)
	rounds := min(int(math.Ceil(math.Log(tolerable/loss)/math.Log(2*loss))), l.rounds(trip, l.near.Reach))
	if rounds == 0 {
		return 0
	}
	// The next cell shows the gap, and the first round follows at once.
	return l.cfg.CellTime + trip + time.Duration(rounds-1)*(trip+turnaround)
}

// rounds is how often a cell can be asked for and sent again within a reach.
func (l *Link) rounds(trip, reach time.Duration) int {
	return int(max(reach-l.cfg.CellTime, 0) / (trip + turnaround))
}

// noteLag takes the time between a cell's first copy and its second.
func (in *inbox) noteLag(now, lag time.Duration) {
	if lag > in.lag {
		in.lag = min(in.lag+lagUp, lag)
	} else {
		in.lag = max(in.lag-lagDown, lag)
	}
	in.lagAt = now
}

// Sluggish reports whether no round trip has lately been prompt.
func (l *Link) Sluggish(now time.Duration) bool { return now-l.promptAt > AlarmTime }

// Paths counts those by which something has come lately. A call that is to have
// several is taken to, until they have had time to join.
func (l *Link) Paths(now time.Duration) (paths int) {
	for i := range l.paths {
		if now-l.paths[i].heardAt < History {
			paths++
		}
	}
	if l.cfg.Several && now-l.began < History {
		return max(paths, 2)
	}
	return paths
}
