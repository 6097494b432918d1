package cli

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/j52/j52/internal/audio/soundcard"
	"github.com/j52/j52/internal/control"
	"github.com/j52/j52/internal/session/fit"
	"github.com/j52/j52/internal/session/j52call"
	"github.com/j52/j52/internal/session/terminal"
	"github.com/j52/j52/isdn/dahdi"
	"github.com/j52/j52/isdn/misdn"
)

func listDevices(w io.Writer) error {
	var b strings.Builder
	section := func(title string, rows []string, err error) {
		if err != nil {
			rows = []string{"none: " + err.Error()}
		} else if len(rows) == 0 {
			rows = []string{"none"}
		}
		fmt.Fprintln(&b, title)
		for _, row := range rows {
			fmt.Fprintln(&b, " ", control.Plain(row))
		}
	}
	cards, err := soundcard.List()
	var rows []string
	for _, d := range cards {
		row := fmt.Sprintf("%2d  %s (%s): %d in, %d out, %d Hz", d.Number, d.Name, d.API, d.Inputs, d.Outputs, d.Rate)
		if d.DefaultInput {
			row += ", default input"
		}
		if d.DefaultOutput {
			row += ", default output"
		}
		rows = append(rows, row)
	}
	section("Sound cards (device:NUMBER, or device:PART-OF-NAME)", rows, err)
	rows, err = dahdi.List()
	section("DAHDI spans", rows, err)
	rows, err = misdn.List()
	section("mISDN ports", rows, err)
	_, err = io.WriteString(w, b.String())
	return err
}

func (c *command) listPresets(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PRESET\tLINE\tKBIT/S\tBANDWIDTH\tDELAY\tCODING\tFOR")
	request := c.request()
	for _, p := range c.file.All() {
		name := control.Plain(p.Name)
		ch, err := request.Choose(p.Name)
		if err != nil {
			fmt.Fprintf(table, "%s\t\t\t\t\t\tnot possible: %v\n", name, err)
			continue
		}
		if text := ch.DescribeRTP(); text != "" {
			fmt.Fprintf(table, "%s\tRTP\t-\t-\t-\t%s\t%s\n", name, text, control.Plain(p.Description))
			continue
		}
		s, err := j52call.Summarise(ch.Fitting, ch.Mode, 2)
		if err != nil {
			return err
		}
		line := fmt.Sprint(ch.Shape.Channels, "B")
		if f := ch.Shape.Framing; f != terminal.H221 && f != terminal.None {
			line = strings.ToUpper(ch.Shape.Framing.String())
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s kHz\t%.0f ms\t%s\t%s\n",
			name, line, fit.Kbit(ch.Mode.BitRate), fit.Kbit(s.Bandwidth), s.Delay.Seconds()*1000, s.Text, control.Plain(p.Description))
	}
	fmt.Fprintln(table, "\nFor a stereo source. The delay is the codec's own: the network and sound cards add to it.\nOver RTP, the two ends settle the figures.")
	return table.Flush()
}
