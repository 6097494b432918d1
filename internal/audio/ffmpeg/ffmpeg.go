// Package ffmpeg runs the user's ffmpeg to decode what j52 does not read itself.
//
// The child is handed an open file or a pipe. It may use no network protocol,
// and no format that names other files.
package ffmpeg

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strings"
	"sync"
)

// ErrMissing says how to get ffmpeg.
var ErrMissing = errors.New("install ffmpeg (apt install ffmpeg, brew install ffmpeg or winget install ffmpeg), and j52 will use it")

// ErrComplained is wrapped by the error that ends audio in which ffmpeg found faults.
var ErrComplained = errors.New("ffmpeg says")

const (
	// signed lists the formats that ffmpeg knows by a signature.
	signed = "aiff,ape,asf,au,avi,caf,dsf,dtshd,flv,iff,ircam,matroska,mov,mpc,mpc8,mxf,nistsphere,nut,ogg,oma,qcp,rm,sox,tak,tta,voc,w64,wav,wtv,wv,xwma"
	// guessed lists those that it may also see in raw PCM, and decode as noise.
	guessed = "aac,ac3,amr,dts,eac3,mpeg,mpegts"

	// maxCopy bounds the temporary file for a pipe whose format needs seeking.
	maxCopy = 4 << 30
	// maxComplaint bounds what is kept of the child's messages.
	maxComplaint = 300
)

// An Input is what to decode.
type Input struct {
	// File is a regular file, which is read from its start. If it is nil, Stream is read.
	File   *os.File
	Stream io.Reader
	// Seeks says that the format cannot be read in order.
	Seeks bool
	// Recognised says that the caller knows the format to be no raw PCM.
	Recognised bool
}

// A Child is a running ffmpeg. Read gives the first audio track, as a WAV of floats.
type Child struct {
	cmd       *exec.Cmd
	out       *os.File
	temporary *os.File
	done      chan struct{} // closed once exit is set
	exit      error

	mu        sync.Mutex
	complaint []byte
	readErr   error // of Input.Stream
}

// Start starts ffmpeg. The error is ErrMissing if it is not installed.
func Start(in Input) (*Child, error) {
	path, err := exec.LookPath("ffmpeg")
	if err != nil {
		return nil, ErrMissing
	}
	c := &Child{done: make(chan struct{})}
	if in.File == nil && in.Seeks {
		err = c.copyToDisk(in.Stream)
		in.File = c.temporary
	}
	if err == nil {
		err = c.start(path, in)
	}
	if err != nil {
		c.release()
		return nil, err
	}
	return c, nil
}

func (c *Child) copyToDisk(r io.Reader) (err error) {
	c.temporary, err = os.CreateTemp("", "j52-input-")
	if err != nil {
		return fmt.Errorf("from a pipe it needs a temporary file: %w", err)
	}
	if runtime.GOOS != "windows" {
		os.Remove(c.temporary.Name()) // so that not even a kill leaves it behind
	}
	n, err := io.Copy(c.temporary, io.LimitReader(r, maxCopy))
	if n == maxCopy {
		return errors.New("from a pipe it must be under 4 GiB")
	}
	return err
}

func arguments(in Input) []string {
	protocol, source, formats := "pipe", "pipe:0", signed
	if in.File != nil {
		protocol, source = "file", "file:/dev/stdin"
		if runtime.GOOS == "windows" {
			source = "file:" + in.File.Name()
		}
	}
	if in.Recognised {
		formats += "," + guessed
	}
	return []string{
		"-nostdin", "-loglevel", "error", "-protocol_whitelist", protocol, "-format_whitelist", formats, "-i", source,
		"-map", "0:a:0", "-map_metadata", "-1",
		"-af", "aresample=async=1:min_hard_comp=0.05", // silence keeps the place of what is lost
		"-c:a", "pcm_f32le", "-flush_packets", "1", "-f", "wav", "pipe:1",
	}
}

func (c *Child) start(path string, in Input) error {
	out, childOut, err := os.Pipe()
	if err != nil {
		return err
	}
	defer childOut.Close()
	c.out, c.cmd = out, exec.Command(path, arguments(in)...)
	c.cmd.Stdout, c.cmd.Stderr, c.cmd.SysProcAttr = childOut, (*complaints)(c), tied()
	var stdin io.WriteCloser
	if in.File != nil {
		c.cmd.Stdin = in.File
		_, err = in.File.Seek(0, io.SeekStart)
	} else {
		stdin, err = c.cmd.StdinPipe()
	}
	if err != nil {
		return err
	}
	started := make(chan error)
	go func() {
		// Linux ties the child to the thread that starts it.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(c.done)
		err := c.cmd.Start()
		started <- err
		if err == nil {
			c.exit = c.cmd.Wait()
		}
	}()
	if err := <-started; err != nil {
		return err
	}
	if stdin != nil {
		go c.feed(stdin, in.Stream)
	}
	return nil
}

func (c *Child) feed(stdin io.WriteCloser, r io.Reader) {
	defer stdin.Close()
	b := make([]byte, 32<<10)
	for {
		n, err := r.Read(b)
		if _, err := stdin.Write(b[:n]); err != nil {
			return
		}
		if errors.Is(err, io.EOF) {
			return
		}
		if err != nil {
			c.mu.Lock()
			c.readErr = err
			c.mu.Unlock()
			return
		}
	}
}

// complaints is a Child as its standard error.
type complaints Child

func (c *complaints) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.complaint = append(c.complaint, p[:min(len(p), maxComplaint-len(c.complaint))]...)
	return len(p), nil
}

// origin matches what starts a message: the part of ffmpeg, or the input's name.
var origin = regexp.MustCompile(`^(\[[^\]]*\] *|file:/dev/stdin: |pipe:0?: )+`)

// Read implements io.Reader. It ends with io.EOF only if all went well.
func (c *Child) Read(p []byte) (int, error) {
	n, err := c.out.Read(p)
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	<-c.done
	c.mu.Lock()
	defer c.mu.Unlock()
	first, _, _ := strings.Cut(string(c.complaint), "\n")
	first = strings.TrimSpace(origin.ReplaceAllString(first, ""))
	switch {
	case strings.Contains(first, "matches no streams"):
		err = errors.New("it has no audio track")
	case first != "":
		err = fmt.Errorf("%w %q", ErrComplained, first)
	case c.exit != nil:
		err = fmt.Errorf("ffmpeg failed: %w", c.exit)
	}
	return n, cmp.Or(c.readErr, err)
}

// Close ends the child. A read of Input.Stream may still be under way.
func (c *Child) Close() error {
	_ = c.cmd.Process.Kill() // it may have ended
	<-c.done
	c.release()
	return nil
}

func (c *Child) release() {
	if c.out != nil {
		c.out.Close()
	}
	if c.temporary != nil {
		c.temporary.Close()
		if runtime.GOOS == "windows" {
			os.Remove(c.temporary.Name())
		}
	}
}
