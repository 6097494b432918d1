package main

import (
	"fmt"
	"io"
	"math"
	"strings"
)

// A column is one kind of figure.
type column struct {
	name     string
	decimals int
	sense    float64 // 1 if more is better, and -1 if less is
}

// A row holds one clip's figures, by column.
type row struct {
	name       string
	ours, peer []float64
}

// A table holds the results of one trial.
type table struct {
	trial   trial
	columns []column
	rows    []row
}

// print gives ours and the peer's side by side. The least lead is that of the
// clip on which ours does worst against the peer, and is negative if it loses.
func (t table) print(out io.Writer, brief bool) {
	line := func(name string, cell func(i int, c column) string) {
		fmt.Fprintf(out, "| %-38s |", name)
		for i, c := range t.columns {
			fmt.Fprintf(out, " %15s |", cell(i, c))
		}
		fmt.Fprintln(out)
	}
	pairs := func(r row) {
		line(r.name, func(i int, c column) string {
			return fmt.Sprintf("%.*f / %.*f", c.decimals, r.ours[i], c.decimals, r.peer[i])
		})
	}
	line(fmt.Sprintf("%v: j52 / %s", t.trial, t.trial.peerName()), func(_ int, c column) string { return c.name })
	fmt.Fprintf(out, "|%s|%s\n", strings.Repeat("-", 40), strings.Repeat("----------------:|", len(t.columns)))
	if !brief {
		for _, r := range t.rows {
			pairs(r)
		}
	}
	mean, worst := row{name: fmt.Sprint("mean of ", len(t.rows))}, row{name: "worst"}
	var leads []float64
	for i, c := range t.columns {
		var ours, peer float64
		oursWorst, peerWorst, lead := math.Inf(1), math.Inf(1), math.Inf(1)
		for _, r := range t.rows {
			ours, peer = ours+r.ours[i], peer+r.peer[i]
			oursWorst, peerWorst = min(oursWorst, c.sense*r.ours[i]), min(peerWorst, c.sense*r.peer[i])
			lead = min(lead, c.sense*r.ours[i]-c.sense*r.peer[i])
		}
		n := float64(len(t.rows))
		mean.ours, mean.peer = append(mean.ours, ours/n), append(mean.peer, peer/n)
		worst.ours, worst.peer = append(worst.ours, c.sense*oursWorst), append(worst.peer, c.sense*peerWorst)
		leads = append(leads, lead)
	}
	pairs(mean)
	pairs(worst)
	line("least lead", func(i int, c column) string { return fmt.Sprintf("%+.*f", c.decimals, leads[i]) })
	fmt.Fprintln(out)
}
