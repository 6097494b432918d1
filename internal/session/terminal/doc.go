// Package terminal joins H.221 and H.242 into one full-duplex terminal.
package terminal
