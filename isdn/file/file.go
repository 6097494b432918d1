// Package file makes one-way lines of files and pipes. They run as fast as they
// are read.
//
// A line file has no header. It holds one octet of each channel in turn, for
// each octet time.
package file

import (
	"fmt"

	"github.com/j52/j52/isdn"
)

// bufferSize holds a whole block of the widest line.
const bufferSize = 64 << 10

// line is what the two directions share.
type line struct {
	info isdn.Info
	err  error // once set, it is the result of every call
}

func newLine(info isdn.Info) line {
	l := line{info: info}
	if info.Channels < 1 || info.Channels > isdn.MaxChannels {
		l.err = fmt.Errorf("a line file has 1 to %d channels, not %d", isdn.MaxChannels, info.Channels)
	}
	return l
}

func (l *line) Info() isdn.Info     { return l.info }
func (l *line) Want(int)            {}
func (l *line) Status() isdn.Status { return isdn.Status{} }
