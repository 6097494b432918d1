package presets

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// toUTF8 undoes what editors do to a text file: a byte-order mark, UTF-16, and
// line ends of CRLF or CR.
func toUTF8(data []byte) ([]byte, error) {
	var decoder transform.Transformer = transform.Nop
	// Without a mark, UTF-16 shows in the zero half of the first character.
	switch {
	case len(data) < 2:
	case data[0] != 0 && data[1] == 0:
		decoder = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case data[0] == 0 && data[1] != 0:
		decoder = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(decoder), data)
	if err != nil || bytes.IndexByte(text, 0) >= 0 {
		return nil, errors.New("this is not a text file in UTF-8 or UTF-16")
	}
	text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	n := 0
	for line := range bytes.Lines(text) {
		if n++; !utf8.Valid(line) {
			return nil, fmt.Errorf("line %d is in an old code page: save the file as UTF-8", n)
		}
	}
	// DOS ends a file with Ctrl-Z.
	return bytes.TrimSuffix(text, []byte{0x1A}), nil
}
