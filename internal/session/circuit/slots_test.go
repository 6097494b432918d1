package circuit

import (
	"slices"
	"strings"
	"testing"
)

func TestParseSlots(t *testing.T) {
	want := map[string][]int{
		// Table A.3/J.52.
		"A1": {1, 17}, "B1": {4, 20}, "C1": {7, 23}, "D1": {10, 26}, "E1": {13, 29},
		"A2": {2, 18}, "B2": {5, 21}, "C2": {8, 24}, "D2": {11, 27}, "E2": {14, 30},
		"A3": {3, 19}, "B3": {6, 22}, "C3": {9, 25}, "D3": {12, 28}, "E3": {15, 31},
		// Table A.4/J.52.
		"Aa": {1, 2, 3}, "Ba": {4, 5, 6}, "Ca": {7, 8, 9}, "Da": {10, 11, 12}, "Ea": {13, 14, 15},
		"Ab": {17, 18, 19}, "Bb": {20, 21, 22}, "Cb": {23, 24, 25}, "Db": {26, 27, 28}, "Eb": {29, 30, 31},

		"Aa+Ab": {1, 2, 3, 17, 18, 19}, "Ba-Bb": {4, 5, 6, 20, 21, 22}, "e3": {15, 31}, "A1,A2": {1, 2, 17, 18},
		"1,17": {1, 17}, " 17, 1 ": {1, 17}, "1 17": {1, 17}, "2-7": {2, 3, 4, 5, 6, 7}, "2 – 4": {2, 3, 4},
		"14-18": {14, 15, 17, 18}, "5-5": {5}, "08": {8},
	}
	for text, slots := range want {
		if got, err := ParseSlots(text, true); err != nil || !slices.Equal(got, slots) {
			t.Errorf("%q: %v, %v; want %v", text, got, err, slots)
		}
	}
	if got, err := ParseSlots("15-17,24", false); err != nil || !slices.Equal(got, []int{15, 16, 17, 24}) {
		t.Errorf("T1: %v, %v", got, err)
	}
}

func TestParseSlotsErrors(t *testing.T) {
	for _, c := range []struct {
		text string
		e1   bool
		want string
	}{
		{"", true, "no time slot"}, {" , ", true, "no time slot"},
		{"0", true, "frame alignment"}, {"15-16", true, "signalling"}, {"32", true, "E1 has no time slot 32"},
		{"0", false, "T1 has no time slot 0"}, {"20-25", false, "T1 has no time slot 25"}, {"A1", false, "for an E1"},
		{"7-2", true, "write 2-7"}, {"A1,17", true, "17 is given twice"}, {"F1", true, `"F1" is not`}, {"A1-E3", true, "is not"},
		{"-3", true, "is not"}, {"1-2-3", true, "is not"}, {"1-99999999999", true, "is not"}, {"\x1b[2J", true, `\x1b`},
		{strings.Repeat("1,", 101), true, "longer than 200"},
	} {
		if _, err := ParseSlots(c.text, c.e1); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: %v; want %q", c.text, err, c.want)
		}
	}
}

func TestCheck(t *testing.T) {
	plan := func(slots ...[]int) (p []Claim) {
		for _, s := range slots {
			p = append(p, Claim{Slots: s})
		}
		return p
	}
	var full []Claim
	for i := 1; i <= 15; i++ {
		full = append(full, Claim{Slots: []int{i, i + 16}})
	}
	for _, c := range []struct {
		plan         []Claim
		e1, flexible bool
		want         string
	}{
		{full, true, false, ""},
		{append(full, full[0]), true, false, "up to 15"},
		{[]Claim{{Name: "news", Slots: []int{1, 17}}, {Slots: []int{17, 18}}}, true, false, `programme "news" and programme 2 both use time slot 17`},
		{plan([]int{16}), true, false, "signalling"},
		{plan(nil), true, false, "no time slot"},
		{plan([]int{1, 2, 3, 4, 5, 6, 7}), true, false, "at most 6"},
		{plan([]int{2, 3}, []int{15, 17}, []int{31}), true, true, ""},
		{plan([]int{1, 2}), true, true, "start at 2"},
		{plan([]int{2, 18}), true, true, "not 2,18"},
		{plan([]int{15, 17}), false, true, "adjacent"},
		{plan([]int{23, 24}), false, true, "2 to 23"},
		{plan([]int{23, 24}), false, false, ""},
	} {
		if err := Check(c.plan, c.e1, c.flexible); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: %v; want %q", c.plan, err, c.want)
		}
	}
}

func FuzzParseSlots(f *testing.F) {
	for _, s := range []string{"1,17", "2-7", "Aa+Ab", "Aa-Ab", "E3 14 – 18"} {
		f.Add(s, true)
	}
	f.Fuzz(func(t *testing.T, text string, e1 bool) {
		slots, err := ParseSlots(text, e1)
		if err != nil {
			if strings.ContainsAny(err.Error(), "\x1b\n\r") {
				t.Fatalf("the error is not plain text: %q", err)
			}
			return
		}
		if again, err := ParseSlots(FormatSlots(slots), e1); err != nil || !slices.Equal(again, slots) {
			t.Fatalf("%v came back as %v, %v", slots, again, err)
		}
		NewTap(slots, e1).Scatter(make([]byte, map[bool]int{true: 32, false: 24}[e1]), make([]byte, len(slots)))
	})
}
