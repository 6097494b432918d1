// Package layer3 encodes and decodes MPEG audio Layer III, at the sampling rates
// of MPEG-1 (ISO/IEC 11172-3) and of MPEG-2 (ISO/IEC 13818-3).
//
// The encoder fills whatever room it is given for each frame, so it can follow
// all three of J.52's ways of fitting frames to a line. The decoder reads every
// Layer III stream, "MPEG-2.5" too, and conceals what the line loses. Neither
// allocates for a frame, and neither is safe for concurrent use.
package layer3
