// Package layer3 encodes and decodes MPEG-1 audio Layer III (ISO/IEC 11172-3).
//
// The encoder fills whatever room it is given for each frame, so it can follow
// all three of J.52's ways of fitting frames to a line. The decoder reads every
// MPEG-1 Layer III stream, and conceals what the line loses. Neither allocates
// for a frame, and neither is safe for concurrent use.
package layer3
