package main

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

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
