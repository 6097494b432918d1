package mpegaudio

import (
	"bytes"
	"encoding/binary"
)

const (
	id3v1Size       = 128
	id3v2HeaderSize = 10
	apeHeaderSize   = 32
	// maxAPESize bounds a tag that is believed, as ID3v2's 28 bits do.
	maxAPESize = 1 << 28
	// tagLookAhead is enough to tell any tag's length: that of an APE item
	// with the longest key.
	tagLookAhead = 8 + 255 + 1
)

// tagAt decides whether b starts with a tag, and gives its length. The forms
// with a weak signature count only at a boundary, just after a frame or a tag.
func (s *Scanner) tagAt(b []byte, boundary bool) (int, verdict) {
	if !boundary && b[0] != 'I' && b[0] != 'A' {
		return 0, no
	}
	if len(b) < tagLookAhead && !s.ended {
		return 0, undecided
	}
	size := max(id3v2Size(b), apeSize(b))
	if size == 0 && boundary {
		size = apeItemSize(b)
		if bytes.HasPrefix(b, []byte("TAG")) {
			size = id3v1Size
		}
	}
	if size == 0 {
		return 0, no
	}
	return size, yes
}

func id3v2Size(b []byte) int {
	if len(b) < id3v2HeaderSize || !bytes.HasPrefix(b, []byte("ID3")) || b[3] < 2 || b[3] > 4 || b[6]|b[7]|b[8]|b[9] >= 0x80 {
		return 0
	}
	size := id3v2HeaderSize + (int(b[6])<<21 | int(b[7])<<14 | int(b[8])<<7 | int(b[9]))
	if footer := b[3] == 4 && b[5]&0x10 != 0; footer {
		size += id3v2HeaderSize
	}
	return size
}

// apeSize measures a whole APE tag from its header, or a footer by itself.
func apeSize(b []byte) int {
	if len(b) < apeHeaderSize || !bytes.HasPrefix(b, []byte("APETAGEX")) {
		return 0
	}
	size, isHeader := binary.LittleEndian.Uint32(b[12:]), b[23]&0x20 != 0
	if !isHeader || size >= maxAPESize {
		return apeHeaderSize
	}
	return apeHeaderSize + int(size)
}

// apeItemSize measures one item, because an APE tag need not have a header.
func apeItemSize(b []byte) int {
	if len(b) < 8 {
		return 0
	}
	size, flags := binary.LittleEndian.Uint32(b), binary.LittleEndian.Uint32(b[4:])
	key, _, ended := bytes.Cut(b[8:min(len(b), tagLookAhead)], []byte{0})
	unprintable := func(r rune) bool { return r < ' ' || r > '~' }
	if size >= maxAPESize || flags > 7 || !ended || len(key) < 2 || bytes.ContainsFunc(key, unprintable) {
		return 0
	}
	return 8 + len(key) + 1 + int(size)
}
