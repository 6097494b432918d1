package shell

import (
	"bytes"
	"regexp"
	"sync"
)

// A Log collects what a program says.
type Log struct {
	desk *Desk
	mu   sync.Mutex
	said bytes.Buffer
	// seen is how much of it Await has used up.
	seen int
}

// NewLog returns an empty Log.
func (d *Desk) NewLog() *Log { return &Log{desk: d} }

func (l *Log) Write(b []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.said.Write(b)
}

// Text returns all that has been said.
func (l *Log) Text() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.said.String()
}

// Rewind has the next Await look from the beginning.
func (l *Log) Rewind() { l.seen = 0 }

// Await waits for a pattern to be logged after the last one awaited, and returns
// its last group.
func (l *Log) Await(pattern string) (group string) {
	l.desk.Helper()
	re := regexp.MustCompile(pattern)
	l.desk.Until(pattern, func() bool {
		text := l.Text()[l.seen:]
		at := re.FindStringSubmatchIndex(text)
		if at != nil {
			group, l.seen = text[at[len(at)-2]:at[len(at)-1]], l.seen+at[1]
		}
		return at != nil
	})
	return group
}

// Listening returns the line that a decoder waits on.
func (l *Log) Listening() string {
	l.desk.Helper()
	return l.Await(`waiting for a call" line=(\S+)\n`)
}
