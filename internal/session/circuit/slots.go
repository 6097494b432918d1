// Package circuit shares the time slots of a permanent 2048 or 1544 kbit/s
// circuit among programmes (J.52 A.3.2). It does no I/O.
//
// Time slots have their G.704 numbers: 1 to 31 on an E1, and 1 to 24 on a T1.
// The circuit is a line laid out as package g704 does it.
package circuit

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

const (
	// MaxSlots bounds the time slots of one programme: 384 kbit/s is MPEG-1's
	// highest bit rate.
	MaxSlots = 6
	// MaxProgrammes bounds the programmes of one circuit.
	MaxProgrammes = 15
	// controlSlot carries H.221 under flexible multiplexing (A.3.2.1).
	controlSlot = 1
	// signallingSlot of an E1 is the network's (A.3.2).
	signallingSlot = 16
	// maxText bounds a list of time slots.
	maxText = 200
)

// ParseSlots reads a list of time slots, and returns it in the order of the line.
// Items are parted by commas, plus signs or spaces. Each is a number, a range such
// as 2-7, or on an E1 a name from J.52: A1 to E3 (Table A.3) or Aa to Eb
// (Table A.4). A range passes over an E1's time slot 16.
func ParseSlots(text string, e1 bool) ([]int, error) {
	if len(text) > maxText {
		return nil, fmt.Errorf("the list of time slots is longer than %d characters", maxText)
	}
	// Word processors turn hyphens into dashes.
	tidy := strings.Join(strings.Fields(strings.ReplaceAll(text, "–", "-")), " ")
	tidy = strings.NewReplacer(" - ", "-", " -", "-", "- ", "-").Replace(tidy)
	var slots []int
	for item := range strings.FieldsFuncSeq(tidy, func(r rune) bool { return r == ',' || r == '+' || unicode.IsSpace(r) }) {
		more, err := parseItem(item, e1)
		if err != nil {
			return nil, fmt.Errorf("time slots %q: %w", text, err)
		}
		slots = append(slots, more...)
	}
	slices.Sort(slots)
	if err := checkSlots(slots, e1); err != nil {
		return nil, fmt.Errorf("time slots %q: %w", text, err)
	}
	return slots, nil
}

func parseItem(item string, e1 bool) ([]int, error) {
	from, to, isRange := strings.Cut(item, "-")
	slots := named(item)
	if a, b := named(from), named(to); len(a) == 3 && len(b) == 3 && b[0] == a[0]+16 {
		slots = append(a, b...) // a stereo pair, as the note to Table A.4 writes it
	}
	if slots != nil {
		if !e1 {
			return nil, fmt.Errorf("the name %s is for an E1; on a T1 give numbers from 1 to 24", item)
		}
		return slots, nil
	}
	if !isRange {
		to = from
	}
	first, err1 := strconv.ParseUint(from, 10, 16)
	last, err2 := strconv.ParseUint(to, 10, 16)
	if err1 != nil || err2 != nil {
		return nil, fmt.Errorf("%q is not a number, a range such as 2-7, or a name from A1 to E3 or Aa to Eb", item)
	}
	if err := checkSlot(int(first), e1); err != nil {
		return nil, err
	}
	if err := checkSlot(int(last), e1); err != nil {
		return nil, err
	}
	if first > last {
		return nil, fmt.Errorf("the range %s runs backwards: write %d-%d", item, last, first)
	}
	for s := int(first); s <= int(last); s = after(s, e1) {
		slots = append(slots, s)
	}
	return slots, nil
}

// named gives the time slots of a name in Table A.3 or A.4, or nil.
func named(name string) []int {
	name = strings.ToLower(name)
	if len(name) != 2 || name[0] < 'a' || name[0] > 'e' {
		return nil
	}
	first := 1 + 3*int(name[0]-'a')
	switch name[1] {
	case '1', '2', '3':
		first += int(name[1] - '1')
		return []int{first, first + 16}
	case 'a', 'b':
		first += 16 * int(name[1]-'a')
		return []int{first, first + 1, first + 2}
	}
	return nil
}

// after gives the next time slot that can carry audio.
func after(slot int, e1 bool) int {
	if e1 && slot+1 == signallingSlot {
		return slot + 2
	}
	return slot + 1
}

func checkSlot(slot int, e1 bool) error {
	switch {
	case !e1 && (slot < 1 || slot > 24):
		return fmt.Errorf("a T1 has no time slot %d: use 1 to 24", slot)
	case !e1:
	case slot == 0:
		return errors.New("time slot 0 carries the frame alignment: use 1 to 15 or 17 to 31")
	case slot == signallingSlot:
		return errors.New("time slot 16 is kept for signalling: use 1 to 15 or 17 to 31")
	case slot < 0 || slot > 31:
		return fmt.Errorf("an E1 has no time slot %d: use 1 to 15 or 17 to 31", slot)
	}
	return nil
}

func checkSlots(slots []int, e1 bool) error {
	if len(slots) == 0 {
		return errors.New("no time slot is given")
	}
	for i, s := range slots {
		if err := checkSlot(s, e1); err != nil {
			return err
		}
		if slices.Contains(slots[:i], s) {
			return fmt.Errorf("time slot %d is given twice", s)
		}
	}
	return nil
}

// FormatSlots writes ascending time slots as ParseSlots reads them.
func FormatSlots(slots []int) string {
	var items []string
	for i := 0; i < len(slots); i++ {
		item, n := strconv.Itoa(slots[i]), 1
		for i+n < len(slots) && slots[i+n] == slots[i]+n {
			n++
		}
		if n > 2 {
			i += n - 1
			item += "-" + strconv.Itoa(slots[i])
		}
		items = append(items, item)
	}
	return strings.Join(items, ",")
}

// A Claim is one programme's hold on some of a circuit's time slots.
type Claim struct {
	// Name is for messages.
	Name string
	// Slots are in ascending order.
	Slots []int
	// Layer and SampleRate, unless zero, are held against what the far end
	// declares under flexible multiplexing.
	Layer, SampleRate int
}

// Check says why the programmes cannot share a circuit, if they cannot.
func Check(programmes []Claim, e1, flexible bool) error {
	if len(programmes) > MaxProgrammes {
		return fmt.Errorf("%d programmes are too many: a circuit carries up to %d", len(programmes), MaxProgrammes)
	}
	owners := map[int]string{}
	for i, p := range programmes {
		name := "programme " + strconv.Itoa(i+1)
		if p.Name != "" {
			name = "programme " + strconv.Quote(p.Name)
		}
		if err := checkProgramme(p.Slots, e1, flexible); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		for _, s := range p.Slots {
			if owner, taken := owners[s]; taken {
				return fmt.Errorf("%s and %s both use time slot %d", owner, name, s)
			}
			owners[s] = name
		}
	}
	return nil
}

func checkProgramme(slots []int, e1, flexible bool) error {
	if err := checkSlots(slots, e1); err != nil {
		return err
	}
	if len(slots) > MaxSlots {
		return fmt.Errorf("%d time slots are too many: MPEG audio fills at most %d (384 kbit/s)", len(slots), MaxSlots)
	}
	if !flexible {
		return nil
	}
	for i, s := range slots {
		switch {
		case s == controlSlot:
			return errors.New("flexible multiplexing keeps time slot 1 for its announcements: start at 2")
		case !e1 && s == 24:
			return errors.New("flexible multiplexing on a T1 uses time slots 2 to 23")
		case i > 0 && s != after(slots[i-1], e1):
			return fmt.Errorf("flexible multiplexing can announce only adjacent time slots, such as 2-3, and not %s", FormatSlots(slots))
		}
	}
	return nil
}
