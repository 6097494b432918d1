package sscs

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/j52/j52/internal/test/testenv"
)

// The rows are read out of the Recommendation's own text.
func TestAnnexP(t *testing.T) {
	text := strings.Join(strings.Fields(string(testenv.ReadShared(t, "standards/I.366.2-2000-fr.txt"))), " ")
	text = text[strings.Index(text, "Tableau P.1/I.366.2"):strings.LastIndex(text, "ANNEXE Q")]
	tables := regexp.MustCompile(`Tableau P\.\d+/I\.366\.2`).Split(text, -1)[1:]
	if len(tables) != 13 {
		t.Fatalf("found %d tables", len(tables))
	}
	rows := regexp.MustCompile(`(\d|–) (\d+-\d+) (\d+) Figure ([A-Z]\.\d+) (.*?) [12] (\d+|–) (5|20|160)\b`)
	for i, table := range tables {
		profile, found := Profiles[fmt.Sprint(i+1)], rows.FindAllStringSubmatch(table, -1)
		if len(found) != len(profile) {
			t.Fatalf("Table P.%d has %d rows, we have %d", i+1, len(found), len(profile))
		}
		for j, m := range found {
			e := profile[j]
			got := fmt.Sprintf("%d %d-%d %d %d %d", e.Index, e.First, e.Last, e.Length, e.Duration/ms, e.Interval/ms)
			want := strings.Join([]string{strings.Replace(m[1], "–", "-1", 1), m[2], m[3], strings.Replace(m[6], "–", "0", 1), m[7]}, " ")
			name := strings.NewReplacer(",", ".", "erroné", "errored").Replace(m[5])
			named := strings.Contains(name, e.Format.Name) || strings.Contains(name, "silence") && strings.HasSuffix(e.Format.Name, "SID")
			if got != want || !named {
				t.Errorf("Table P.%d: %q, but we have %s %s", i+1, m[0], got, e.Format.Name)
			}
		}
	}
}

func TestProfilesAreUnambiguous(t *testing.T) {
	for name, p := range Profiles {
		for i := range p {
			for uui := p[i].First; uui <= p[i].Last; uui++ {
				if p.lookup(uui, p[i].Length) != &p[i] {
					t.Errorf("profile %s: row %d is hidden at UUI %d", name, i, uui)
				}
			}
		}
	}
}

func TestSubranges(t *testing.T) {
	e := newEnd()
	e.Profile = Profiles["13"]
	e.SendAudio(13, &e.Profile[0], make([]byte, 40))
	e.SendAudio(14, &e.Profile[1], make([]byte, 40))
	e.hear(e.sent...)
	got := fmt.Sprintln(e.sent[0].uui, e.sent[1].uui, e.units[0].Format.Name, e.units[1].Format.Name, e.units[1].Sequence, e.units[1].Modulus)
	if got != "5 14 G.711-64 G.726-32 6 8\n" {
		t.Error(got)
	}
	if e.Receive(0, 7, make([]byte, 20)) {
		t.Error("accepted a pair that is not in the profile")
	}
}

func TestUnitsAreValidated(t *testing.T) {
	e := newEnd()
	e.Profile = Profiles["2"]
	for level := range byte(128) { // Table I.1
		if ok := e.Receive(0, 0, []byte{level}); ok != (level >= 30 && level <= 78 || level == 127) {
			t.Errorf("noise level %d: valid = %v", level, ok)
		}
	}
	e.Profile = Profiles["12"]
	for kind, length := range []int{24, 20, 4} { // Figures D.1 to D.3
		for bits := range 4 {
			if ok := e.Receive(0, 0, bytes.Repeat([]byte{0xA0 | byte(bits)}, length)); ok != (bits == kind) {
				t.Errorf("G.723.1, %d octets, kind %02b: valid = %v", length, bits, ok)
			}
		}
	}
}

func TestFiguresBAndC(t *testing.T) {
	octets := []byte{0xFF, 0x00, 0xFF, 0x00, 0xAA, 0x55, 0x80, 0x7F}
	for bits, want := range map[int]string{
		8: "[11111111 00000000 11111111 00000000 10101010 01010101 10000000 01111111]",
		7: "[11111110 00000011 11111000 00001010 10101010 10100000 00111111]",
		6: "[11111100 00001111 11000000 10101001 01011000 00011111]",
	} {
		for _, name := range []string{"g711", "g722"} {
			f := Profiles[name][8-bits].Format
			packed := f.Pack(nil, octets)
			if got := fmt.Sprintf("%08b", packed); got != want {
				t.Errorf("%s: %s", f.Name, got)
			}
			back := f.Unpack(nil, packed)
			for i, o := range octets {
				if len(back) != 8 || back[i] != o|0xFF>>bits {
					t.Fatalf("%s: unpacked % X", f.Name, back)
				}
			}
		}
	}
}
