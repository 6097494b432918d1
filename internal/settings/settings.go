// Package settings turns what a user asks for, by flags, a config file or the Go
// API, into one value that has been checked whole. It opens nothing but key files.
package settings

import (
	"io"
	"time"

	"github.com/j52/j52/internal/audio/feed"
	"github.com/j52/j52/internal/audio/output"
	"github.com/j52/j52/internal/audio/pcm"
	"github.com/j52/j52/internal/session/lines"
	"github.com/j52/j52/presets"
)

// A Request is what a user has asked for.
type Request struct {
	// Dials is set at the end that makes the calls, and Sends at the end that the
	// programme comes from.
	Dials, Sends bool
	Options      Options
	// Coding beats File, which beats the Preset.
	Coding presets.Settings
	File   presets.File
	Preset string
	// Given holds the names of the flags on the command line. An option that
	// came from a config file may be meant for the other end.
	Given map[string]bool

	// A Go program gives these in place of names. Generator fills in synth.Format.
	Key       []byte
	Source    pcm.Source
	Generator func(p []float32)
	Sink      pcm.Sink
	Reader    io.Reader
	Writer    io.Writer
}

// A Setup is a Request worked out: all that one end needs to know.
type Setup struct {
	Request
	// Lines has the main line and then, if there is one, the backup. The main one's
	// Spec is empty at an end that waits for the Dial command.
	Lines []lines.Config
	// Circuit is set if the Programmes share one call, in time slots. Otherwise
	// each has a call of its own.
	Circuit    *lines.Circuit
	Programmes []Chain
	// Second is a gateway's second leg, to which this is the first, or is nil.
	Second *Setup
	// Live is false for a file job, which runs as fast as it can.
	Live bool
	// HoldBackup keeps the backup line connected. Otherwise it is dialled when the
	// main line fails.
	HoldBackup bool
	// BackupHold is how long the main line must be sound before it takes back.
	BackupHold time.Duration
	// SilenceAfter is the length at which a pause becomes silence.
	SilenceAfter time.Duration
	// Warnings name what was asked for and has no effect, or is less than it seems.
	Warnings []string
}

// OnFile reports whether the line is a file, which has one call and one direction.
func (l *Setup) OnFile() bool { return lines.Path(l.Lines[0].Spec) != "" }

// A Chain is a programme's input, coding and outputs.
type Chain struct {
	Name string
	// Slots are its time slots on a circuit.
	Slots  []int
	Choice Sending
	Input  feed.Config
	Output output.Config
	// Talkback is for speech that arrives beside the programme.
	Talkback output.Config
	// PAD, LSD and FrameMode are the data paths: the ancillary field, H.221's
	// low-speed data and I.366.2's frame mode.
	PAD, LSD, FrameMode DataPath
}

// A DataPath names the endpoints of a byte stream, as package datapipe takes them.
type DataPath struct{ In, Out string }
