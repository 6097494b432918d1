package webstream

import (
	"bufio"
	"io"
	"net"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// An icyConn turns SHOUTcast 1's "ICY 200 OK" into a status line that net/http takes.
type icyConn struct {
	net.Conn
	r io.Reader
}

func (c *icyConn) Read(p []byte) (int, error) {
	if c.r == nil {
		var first [4]byte
		n, _ := io.ReadFull(c.Conn, first[:]) // an error comes again
		c.r = io.MultiReader(strings.NewReader(strings.Replace(string(first[:n]), "ICY ", "HTTP/1.0 ", 1)), c.Conn)
	}
	return c.r.Read(p)
}

// An icyReader takes out the metadata that follows each interval of audio: a
// count of sixteens, and so many octets of text.
type icyReader struct {
	r              *bufio.Reader
	interval, left int
	title          string
	onTitle        func(string)
}

func (r *icyReader) Read(p []byte) (int, error) {
	if r.left == 0 {
		if err := r.readMetadata(); err != nil {
			return 0, err
		}
		r.left = r.interval
	}
	n, err := r.r.Read(p[:min(len(p), r.left)])
	r.left -= n
	return n, err
}

func (r *icyReader) readMetadata() error {
	sixteens, err := r.r.ReadByte()
	if err != nil {
		return err
	}
	b, err := r.r.Peek(16 * int(sixteens)) // at most 4,080, which the buffer holds
	if err != nil {
		return err
	}
	// Quotes in a title are not escaped.
	if _, rest, ok := strings.Cut(string(b), "StreamTitle='"); ok {
		title, _, _ := strings.Cut(rest, "';")
		title = plain(title)
		if title != r.title {
			r.title = title
			r.onTitle(title)
		}
	}
	_, err = r.r.Discard(len(b))
	return err
}

// maxText bounds a server's text, in characters.
const maxText = 200

// plain makes a server's text fit to show. What is not UTF-8 is usually Windows-1252.
func plain(text string) string {
	if !utf8.ValidString(text) {
		text, _ = charmap.Windows1252.NewDecoder().String(text) // every octet has a meaning
	}
	runes := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return -1
		}
		return r
	}, text))
	return strings.TrimSpace(string(runes[:min(len(runes), maxText)]))
}
