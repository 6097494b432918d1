// Package cardlink measures a link from sound card to sound card: its delay, its
// gaps and its memory. It holds only a benchmark, which make bench-cards runs.
package cardlink
