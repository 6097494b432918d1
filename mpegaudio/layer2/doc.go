// Package layer2 encodes and decodes MPEG audio Layer II, at the sampling rates
// of MPEG-1 (ISO/IEC 11172-3) and of MPEG-2 (ISO/IEC 13818-3), a frame at a time
// and with no allocation.
//
// The encoder takes a fresh octet budget for every frame, as ITU-T J.52 needs.
// The decoder conceals lost frames and can repair damaged scale factors.
package layer2
