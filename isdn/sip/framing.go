package sip

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// The keep-alive of RFC 5626 3.5.1, and its reply.
const ping, pong = "\r\n\r\n", "\r\n"

var errTooLong = fmt.Errorf("a message is longer than %d octets", maxMessage)

// readMessage takes one message from a stream, where only its Content-Length says
// where it ends (RFC 3261 18.3). After an error the next one cannot be found.
func readMessage(r *bufio.Reader) ([]byte, error) {
	var message []byte
	for !bytes.HasSuffix(message, []byte("\r\n\r\n")) {
		if len(message) == maxMessage {
			return nil, errTooLong
		}
		c, err := r.ReadByte()
		if err != nil {
			return nil, err
		}
		message = append(message, c)
	}
	head := len(message)
	length, err := contentLength(string(message))
	if err != nil {
		return nil, err
	}
	if length > maxMessage-head {
		return nil, errTooLong
	}
	message = slices.Grow(message, length)[:head+length]
	if _, err := io.ReadFull(r, message[head:]); err != nil {
		return nil, err
	}
	return message, nil
}

// contentLength takes a missing header for zero, as sloppy senders mean it.
func contentLength(head string) (int, error) {
	length := -1
	for line := range strings.SplitSeq(unfold.Replace(head), "\r\n") {
		name, value, _ := strings.Cut(line, ":")
		if name := strings.ToLower(strings.TrimSpace(name)); name != "content-length" && name != "l" {
			continue
		}
		n, err := strconv.ParseUint(strings.TrimSpace(value), 10, 31)
		if err != nil || length >= 0 && length != int(n) {
			return 0, errors.New("a message has a bad Content-Length")
		}
		length = int(n)
	}
	return max(length, 0), nil
}
