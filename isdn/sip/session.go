package sip

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// minSession is the shortest session interval of RFC 4028.
const minSession = 90 * time.Second

var (
	errExpired = errors.New("the session was not refreshed in time")
	errBusy    = errors.New("the far end's own INVITE is not over")
)

// A sessionTimer is one call's state under RFC 4028.
type sessionTimer struct {
	interval time.Duration // zero if there is no timer
	least    time.Duration // the greatest Min-SE seen
	ours     bool          // this end refreshes
	agreed   bool          // the far end has said what the interval is
	since    time.Time
}

func seconds(d time.Duration) string { return strconv.Itoa(int(d / time.Second)) }

// duration reads a header of whole seconds, and returns its parameters too. A
// missing or senseless one gives zero.
func duration(m sipgo.Message, names ...string) (time.Duration, string) {
	for _, v := range values(m, names...) {
		number, params, _ := strings.Cut(strings.ReplaceAll(v, " ", ""), ";")
		if n, err := strconv.ParseUint(number, 10, 32); err == nil {
			return time.Duration(n) * time.Second, params
		}
	}
	return 0, ""
}

// postpone keeps the session from expiring while replies cannot be heard. The
// request that goes meanwhile makes this end the refresher.
func (t *sessionTimer) postpone() {
	t.ours = true
	if due := time.Now().Add(-t.interval / 2); t.since.Before(due) {
		t.since = due
	}
}

// request returns the headers for our INVITE or UPDATE.
func (t *sessionTimer) request() []sipgo.Header {
	if t.interval == 0 {
		return []sipgo.Header{header("Supported", "timer")}
	}
	value := seconds(t.interval)
	if t.agreed {
		value += ";refresher=uac"
	}
	return []sipgo.Header{header("Supported", "timer"), header("Session-Expires", value), header("Min-SE", seconds(max(t.least, minSession)))}
}

// response takes the final response to our INVITE, and reports whether the
// request should go again with a longer interval.
func (t *sessionTimer) response(res *sipgo.Response) bool {
	if least, _ := duration(res, "Min-SE"); res.StatusCode == 422 && least > t.interval {
		t.interval, t.least = least, least
		return true
	}
	if res.IsSuccess() {
		// With a far end that has no timers, refreshing still finds a dead call.
		interval, params := duration(res, "Session-Expires", "x")
		t.since, t.agreed, t.ours = time.Now(), interval > 0, !strings.Contains(params, "refresher=uas")
		if t.agreed {
			t.interval = max(interval, minSession)
		}
	}
	return false
}

// answer takes the far end's INVITE or UPDATE, and returns the headers for a
// 200, or if ok is false for a 422.
func (t *sessionTimer) answer(req *sipgo.Request) (headers []sipgo.Header, ok bool) {
	interval, params := duration(req, "Session-Expires", "x")
	supported := slices.Contains(values(req, "Supported", "k", "Require"), "timer")
	headers = []sipgo.Header{header("Supported", "timer")}
	t.since, t.agreed = time.Now(), interval > 0
	if !t.agreed {
		t.ours = true
		return headers, true
	}
	if interval < minSession && supported {
		return []sipgo.Header{header("Min-SE", seconds(minSession))}, false
	}
	least, _ := duration(req, "Min-SE")
	t.interval, t.least = max(interval, minSession), max(t.least, least)
	t.ours = !supported || strings.Contains(params, "refresher=uas")
	refresher := map[bool]string{true: "uas", false: "uac"}[t.ours]
	headers = append(headers, header("Session-Expires", seconds(t.interval)+";refresher="+refresher))
	if supported {
		headers = append(headers, header("Require", "timer"))
	}
	return headers, true
}

// supervise runs the session timer until the call ends.
func (c *call) supervise() {
	go c.stayReachable()
	var notBefore time.Time
	for c.ctx.Err() == nil {
		if c.deaf.Load() {
			c.enquire()
			continue
		}
		c.mu.Lock()
		t, pending, offerAt := c.timer, c.sdp.unsettled || c.change.chooser != nil, c.change.notBefore
		c.mu.Unlock()
		var offerDue <-chan time.Time
		if pending {
			offerDue = time.After(time.Until(offerAt))
		}
		expiry := t.since.Add(t.interval - min(32*time.Second, t.interval/3)) // RFC 4028 10
		wake := expiry
		if t.ours {
			expiry, wake = t.since.Add(t.interval), t.since.Add(t.interval/2)
		}
		if notBefore.After(wake) {
			wake = notBefore
		}
		var due <-chan time.Time
		if t.interval > 0 {
			due = time.After(time.Until(wake))
		}
		select {
		case <-c.ctx.Done():
		case <-c.poke:
		case <-offerDue:
			c.offerAnew()
		case <-due:
			if !time.Now().Before(expiry) {
				c.end(errExpired)
			} else {
				notBefore = time.Now().Add(c.refresh())
			}
		}
	}
}

// refresh sends a re-INVITE, and returns the least wait before another.
func (c *call) refresh() time.Duration {
	_, wait, _ := c.reinvite(func() bool { return true })
	return wait
}

// reinvite sends a re-INVITE if prepare, which is called under the lock, wants one.
// While there is time left, only a far end that denies the call ends it: the media
// may well be flowing.
func (c *call) reinvite(prepare func() bool) (res *sipgo.Response, wait time.Duration, err error) {
	c.mu.Lock()
	busy := c.unacked != nil
	wanted := !busy && prepare()
	c.inviting = wanted
	proposed := c.sdp.proposed != nil
	c.media.aim(&c.sdp) // what is on offer may arrive before its answer
	c.mu.Unlock()
	if busy {
		return nil, time.Second, errBusy
	}
	if !wanted {
		return nil, 0, nil
	}
	res, err = c.invite(c.ctx)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.inviting, c.sdp.proposed = false, nil
	c.media.aim(&c.sdp)
	wait = c.timer.interval / 20
	switch {
	case res == nil:
	case res.IsSuccess() && err != nil && proposed:
		c.sdp.unsettled = true // so the old format is offered again
	case res.IsSuccess() && err != nil && len(res.Body()) > 0:
		c.end(err)
	case res.StatusCode == sipgo.StatusCallTransactionDoesNotExists:
		c.end(forgotten(res))
	case res.StatusCode == sipgo.StatusRequestPending && c.dialled: // RFC 3261 14.1
		wait = 2100*time.Millisecond + rand.N(1900*time.Millisecond)
	case res.StatusCode == sipgo.StatusRequestPending:
		wait = rand.N(2 * time.Second)
	case !c.timer.agreed && res.StatusCode != sipgo.StatusRequestTimeout:
		c.timer.since = time.Now() // it is there, which is all that we were asking
	}
	return res, wait, err
}
