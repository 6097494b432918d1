// Package h221 implements the frame structure of ITU-T H.221 (1990) with the
// Au-ISO extension of J.52 Appendix I.
package h221
