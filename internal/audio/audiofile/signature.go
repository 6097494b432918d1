package audiofile

import (
	"encoding/binary"
	"slices"
	"strings"
)

// In a magic, a dot matches any octet.
var (
	wavMagics  = []string{"RIFF....WAVE", "RIFX....WAVE", "RF64....WAVE", "BW64....WAVE"}
	aiffMagics = []string{"FORM....AIFF", "FORM....AIFC"}
	// fileMagics are too long to come about by chance in years of audio.
	fileMagics = slices.Concat(wavMagics, aiffMagics, []string{wave64Magic, cafMagic, "fLaC.\x00\x00\x22", "OggS\x00\x02\x00\x00\x00\x00"})
)

const (
	wave64Magic = "riff\x2E\x91\xCF\x11\xA5\xD6"
	cafMagic    = "caff\x00\x01\x00\x00"
)

// trailingChunks are those that programs write after the audio.
var trailingChunks = []string{
	"LIST", "id3 ", "ID3 ", "cue ", "smpl", "inst", "acid", "bext", "cart", "iXML", "axml", "_PMX", "levl", "fact", "PEAK", "DISP",
	"JUNK", "junk", "PAD ", "FLLR", "afsp", "plst", "umid", "minf", "regn", "chna", "MD5 ", "ResU", "LGWV", "SMED", "CDif",
	"MARK", "INST", "COMT", "NAME", "AUTH", "ANNO", "(c) ", "APPL", "CHAN",
}

// leads has the first two octets of all that is looked for within other data,
// and firsts the first alone.
var leads, firsts = func() (leads [1 << 16]bool, firsts [1 << 8]bool) {
	others := []string{"ID3", "TAG", "APETAGEX", "\xFF\xF0", "\xFF\xF1", "\xFF\xF8", "\xFF\xF9"}
	for _, magic := range slices.Concat(fileMagics, trailingChunks, others) {
		leads[binary.LittleEndian.Uint16([]byte(magic))], firsts[magic[0]] = true, true
	}
	return leads, firsts
}()

// find returns the first place from start up to limit, which must be buffered,
// where there is a lead and match agrees. If there is none it returns limit.
func find(in *input, start, limit int, match func(at int) bool) int {
	b := in.Ahead(0)
	for at := start; at < limit; at++ {
		at += leadless(b[at:limit])
		if at+1 < len(b) && !leads[binary.LittleEndian.Uint16(b[at:])] || !firsts[b[at]] {
			continue
		}
		if match(at) {
			return at
		}
		b = in.Ahead(0) // match may have read more
	}
	return limit
}

// leadless quickly counts octets at the start of b that start no lead. It may stop short.
func leadless(b []byte) (n int) {
	for ; len(b) > 8; b, n = b[7:], n+7 {
		w := binary.LittleEndian.Uint64(b)
		if leads[uint16(w)] || leads[uint16(w>>8)] || leads[uint16(w>>16)] || leads[uint16(w>>24)] ||
			leads[uint16(w>>32)] || leads[uint16(w>>40)] || leads[uint16(w>>48)] {
			break
		}
	}
	return n
}

// filePairs marks each two neighbours among the first four octets of a file's magic.
var filePairs = func() (pairs [1 << 16]uint8) {
	for _, magic := range fileMagics {
		for i := range 3 {
			pairs[binary.LittleEndian.Uint16([]byte(magic[i:]))] = 1
		}
	}
	return pairs
}()

// fileless is leadless for the magics of files alone. Every third pair of octets will tell.
func fileless(b []byte) (n int) {
	const step = 12
	for ; n+step+3 <= len(b); n += step {
		s := b[n : n+step+3]
		marked := func(at int) uint8 { return filePairs[binary.LittleEndian.Uint16(s[at:])] }
		if marked(2)|marked(5)|marked(8)|marked(11) != 0 && holdsFileLead(s) {
			break
		}
	}
	return n
}

func holdsFileLead(b []byte) bool {
	for i := range len(b) - 3 {
		if firsts[b[i]] && slices.ContainsFunc(fileMagics, func(magic string) bool { return magic[:4] == string(b[i:i+4]) }) {
			return true
		}
	}
	return false
}

// search moves from lead to lead until found agrees, or the input ends.
func search(in *input, found func() bool) {
	for !in.endsAt(0) {
		limit := len(in.Ahead(1))
		at := find(in, 0, limit, func(int) bool { return true })
		in.skip(int64(at))
		if at == limit {
			continue
		}
		if found() {
			return
		}
		in.skip(1)
	}
}

// magicAt reports whether one of the magics is so far ahead. It waits for no
// octet beyond the first that differs.
func magicAt(in *input, at int, magics ...string) bool {
	return slices.ContainsFunc(magics, func(magic string) bool {
		for i := range len(magic) {
			if b := in.peekAt(at+i, 1); len(b) == 0 || magic[i] != '.' && magic[i] != b[0] {
				return false
			}
		}
		return true
	})
}

func startsWith(in *input, magics ...string) bool { return magicAt(in, 0, magics...) }

// fileAt reports whether another file starts so far ahead.
func fileAt(in *input, at int) bool { return magicAt(in, at, fileMagics...) }

const id3HeaderSize = 10

// id3Size reads the length of an ID3v2 tag from its header.
func id3Size(header []byte) int64 {
	var size int64
	for _, octet := range header[6:id3HeaderSize] {
		size = size<<7 | int64(octet&0x7F)
	}
	if footer := header[3] == 4 && header[5]&0x10 != 0; footer {
		size += id3HeaderSize
	}
	return id3HeaderSize + size
}

// tagSize returns the length of the ID3 or APE tag that is so far ahead, or 0.
func tagSize(in *input, at int) int64 {
	const id3v1Size, apeHeaderSize = 128, 32
	switch {
	case magicAt(in, at, "ID3\x02\x00", "ID3\x03\x00", "ID3\x04\x00"):
		if b := in.peekAt(at, id3HeaderSize); len(b) == id3HeaderSize && b[5]&0x0F == 0 && b[6]|b[7]|b[8]|b[9] < 0x80 {
			return id3Size(b)
		}
	case magicAt(in, at, "APETAGEX"):
		if b := in.peekAt(at, apeHeaderSize); len(b) == apeHeaderSize && b[23]&0x20 != 0 {
			return apeHeaderSize + int64(binary.LittleEndian.Uint32(b[12:]))
		}
		return apeHeaderSize // a footer
	case magicAt(in, at, "TAG"):
		// Three letters prove little, so a file must end here.
		if end := at + id3v1Size; in.endsAt(end) || fileAt(in, end) || magicAt(in, end, "ID3") {
			return id3v1Size
		}
	}
	return 0
}

// maxTrailingChunk bounds the look ahead that confirms a chunk.
const maxTrailingChunk = 1 << 20

// trailerAt reports whether a tag or a chunk is so far ahead, in audio of no stated length.
func trailerAt(in *input, at int, order binary.ByteOrder) bool {
	if size := tagSize(in, at); size > 0 {
		// An ID3v2 tag starts with the name of a frame, or is all padding.
		name := string(in.peekAt(at+id3HeaderSize, 3))
		return !magicAt(in, at, "ID3") || size == id3HeaderSize || name == "\x00\x00\x00" || strings.Trim(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789") == ""
	}
	if !magicAt(in, at, trailingChunks...) {
		return false
	}
	if magicAt(in, at, "LIST....INFO", "LIST....adtl", "id3 ....ID3", "ID3 ....ID3") {
		return true
	}
	head := in.peekAt(at, chunkHeaderSize)
	if len(head) < chunkHeaderSize || order.Uint32(head[4:]) > maxTrailingChunk {
		return false
	}
	size := int(order.Uint32(head[4:]))
	endsHere := func(end int) bool {
		return in.endsAt(end) || magicAt(in, end, trailingChunks...) || fileAt(in, end) || tagSize(in, end) > 0
	}
	end := at + chunkHeaderSize + size
	return endsHere(end) || size%2 == 1 && endsHere(end+1)
}
