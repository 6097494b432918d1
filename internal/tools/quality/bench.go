package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A bench grades clips with one meter.
type bench struct {
	meter    []string
	material string
	cache    store
	work     string
}

func (b bench) gradeAll(t trial, folder string, wanted *regexp.Regexp) (rows []row, err error) {
	files, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	for _, f := range files {
		ext := filepath.Ext(f.Name())
		r := row{name: strings.TrimSuffix(f.Name(), ext)}
		if ext != ".flac" && ext != ".wav" || !wanted.MatchString(r.name) {
			continue
		}
		ref, err := b.load(filepath.Join(folder, f.Name()))
		if err != nil {
			return nil, err
		}
		if t.mode != "mono" && ref.channels != 2 {
			continue
		}
		if b.material == "crowd" {
			ref = ref.overCrowd()
		}
		if t.mode == "mono" {
			ref = ref.withChannels(1)
		}
		if r.ours, r.peer, err = b.gradeBoth(t, ref); err != nil {
			return nil, fmt.Errorf("%s: %w", r.name, err)
		}
		rows = append(rows, r)
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("no clip in %s suits", folder)
	}
	return rows, nil
}

// load converts a recording to 16 bits at 48 kHz.
func (b bench) load(path string) (sound, error) {
	file, err := os.ReadFile(path)
	if err != nil {
		return sound{}, err
	}
	au, err := b.cache.get(func() ([]byte, error) {
		return pipe(file, "ffmpeg", "-v", "error", "-i", "-", "-ar", strconv.Itoa(sampleRate), "-c:a", "pcm_s16be", "-f", "au", "-")
	}, file)
	if err != nil {
		return sound{}, fmt.Errorf("%s: %w", path, err)
	}
	return parseAU(au)
}

func (b bench) gradeBoth(t trial, ref sound) (ours, peer float64, err error) {
	if ours, err = b.grade(t, ref, t.ours); err != nil {
		return 0, 0, err
	}
	peer, err = b.grade(t, ref, func(in sound) ([]byte, error) {
		return b.cache.get(func() ([]byte, error) { return t.peer(in) }, []byte(t.String()), in.raw())
	})
	return ours, peer, err
}

var gradeLine = regexp.MustCompile(`Objective Difference Grade: *(-?[0-9.]+)`)

// grade takes ref through a coder and mpg123, and then to the meter.
func (b bench) grade(t trial, ref sound, code func(sound) ([]byte, error)) (float64, error) {
	test := ref.withChannels(modes[t.mode].Channels())
	leads := []int{0}
	if b.material == "twice" {
		// The second coder's frames do not line up with the first's.
		leads = append(leads, 333)
	}
	for _, lead := range leads {
		stream, err := code(sound{test.channels, append(make([]int16, lead*test.channels), test.samples...)})
		if err != nil {
			return 0, err
		}
		raw, err := pipe(stream, "mpg123", "-q", "--no-gapless", "-e", "s16", "-s", "-")
		if err != nil {
			return 0, err
		}
		test = parseRaw(raw, test.channels).alignedTo(test)
	}
	refWAV, testWAV := ref.wav(), test.withChannels(ref.channels).wav()
	report, err := b.cache.get(func() ([]byte, error) {
		refPath, testPath := filepath.Join(b.work, "ref.wav"), filepath.Join(b.work, "test.wav")
		if err := errors.Join(os.WriteFile(refPath, refWAV, 0o600), os.WriteFile(testPath, testWAV, 0o600)); err != nil {
			return nil, err
		}
		report, err := pipe(nil, slices.Concat(b.meter, []string{refPath, testPath})...)
		if err == nil && !gradeLine.Match(report) {
			err = fmt.Errorf("the meter printed no grade: %q", report)
		}
		return report, err
	}, []byte(strings.Join(b.meter, " ")), refWAV, testWAV)
	if err != nil {
		return 0, err
	}
	return strconv.ParseFloat(string(gradeLine.FindSubmatch(report)[1]), 64)
}

// pipe runs a command on some input and returns its output.
func pipe(in []byte, command ...string) ([]byte, error) {
	var complaints bytes.Buffer
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(in), &complaints
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w %s", command[0], err, bytes.TrimSpace(complaints.Bytes()))
	}
	return out, nil
}

// A store is a folder of results, each named by a hash of what it was made from.
type store string

func (s store) get(produce func() ([]byte, error), inputs ...[]byte) ([]byte, error) {
	hash := sha256.New()
	for _, in := range inputs {
		fmt.Fprintln(hash, len(in))
		hash.Write(in)
	}
	path := filepath.Join(string(s), fmt.Sprintf("%x", hash.Sum(nil)[:16]))
	if result, err := os.ReadFile(path); err == nil {
		return result, nil
	}
	result, err := produce()
	if err != nil {
		return nil, err
	}
	// Two runs may share the folder, so a result appears whole or not at all.
	partial := fmt.Sprint(path, ".", os.Getpid())
	if err := errors.Join(os.MkdirAll(string(s), 0o755), os.WriteFile(partial, result, 0o644)); err != nil {
		return nil, err
	}
	return result, os.Rename(partial, path)
}
