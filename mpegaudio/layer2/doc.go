// Package layer2 encodes and decodes MPEG-1 audio Layer II (ISO/IEC 11172-3), a
// frame at a time and with no allocation.
//
// The encoder takes a fresh octet budget for every frame, as ITU-T J.52 needs.
// The decoder conceals lost frames and can repair damaged scale factors.
package layer2
