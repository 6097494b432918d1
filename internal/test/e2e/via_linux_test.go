package e2e

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/j52/j52/internal/test/shell"
	"github.com/j52/j52/internal/test/testenv"
)

// A machine is a network namespace, which lasts as long as a process that sleeps in it.
type machine struct {
	*desk
	pid int
	// enter goes before a command that is to run there.
	enter string
}

// newMachines returns two with no links. They share a user namespace, so that
// wiring them together needs no root.
func (d *desk) newMachines() (a, b machine) {
	d.Env = append(d.Env, "LC_ALL=C")
	testenv.Tool(d, "nsenter")
	if status, _, said := d.Try("unshare -rn %s link add name va type veth peer name vb", ipTool(d)); status != 0 {
		testenv.Missing(d, "user and network namespaces with veth: "+said)
	}
	start := func(unshare string) machine {
		// Loose filtering is most systems' default, whatever this one's is.
		p := d.Start("%s sh -c 'echo 2 > /proc/sys/net/ipv4/conf/all/rp_filter; echo ready >&2; exec sleep 600'", unshare)
		p.Await("ready")
		m := machine{d, p.Cmd.Process.Pid, fmt.Sprintf("nsenter -t %d -U -n --preserve-credentials", p.Cmd.Process.Pid)}
		m.ip("link set lo up")
		return m
	}
	a = start("unshare -rn")
	return a, start(a.enter + " unshare -n")
}

// ipTool finds ip, which some systems keep off a user's PATH.
func ipTool(d *desk) string {
	_, path, _ := d.Try(`PATH="$PATH:/usr/sbin:/sbin" command -v ip`)
	if path == "" {
		testenv.Missing(d, "the program ip")
	}
	return strings.TrimSpace(path)
}

func (m machine) ip(format string, a ...any) {
	m.Helper()
	m.Do("%s %s %s", m.enter, ipTool(m.desk), fmt.Sprintf(format, a...))
}

// plug joins m to far by an interface, on network 10.0.n.0.
func (m machine) plug(name string, far machine, n int) {
	m.Helper()
	m.ip("link add name %s type veth peer name %[1]s netns %d", name, far.pid)
	far.ip("link set %s up", name)
	m.connect(name, far, n)
}

// connect gives an interface new addresses, and a default route that is the less
// preferred as n is higher.
func (m machine) connect(name string, far machine, n int) {
	m.Helper()
	m.ip("link set %s up", name)
	for i, end := range []machine{far, m} {
		end.ip("-4 address flush dev %s", name)
		end.ip("address add 10.0.%d.%d/24 dev %s", n, i+1, name)
	}
	m.ip("route add default via 10.0.%d.1 dev %s metric %[1]d", n, name)
}

// octets returns the kernel's counts for an interface.
func (m machine) octets(name string) (sent, received int) {
	m.Helper()
	for line := range strings.Lines(string(m.ReadFile(fmt.Sprintf("/proc/%d/net/dev", m.pid)))) {
		if counts, ok := strings.CutPrefix(strings.TrimSpace(line), name+":"); ok {
			fields := strings.Fields(counts)
			received, _ = strconv.Atoi(fields[0])
			sent, _ = strconv.Atoi(fields[8])
			return sent, received
		}
	}
	m.Fatalf("no counts for %s", name)
	return 0, 0
}

// aSecond is about that much of a call, in octets, and more than any other chatter.
const aSecond = 16000

// carries waits until a second of the call has passed each way on each interface.
func (m machine) carries(names ...string) {
	m.Helper()
	before := map[string][2]int{}
	for _, name := range names {
		sent, received := m.octets(name)
		before[name] = [2]int{sent, received}
	}
	for _, name := range names {
		m.Until("the call on "+name, func() bool {
			sent, received := m.octets(name)
			return sent-before[name][0] > aSecond && received-before[name][1] > aSecond
		})
	}
}

func TestViaRealInterfaces(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	van, house := d.newMachines()
	house.ip("address add 192.0.2.1/32 dev lo")
	van.plug("eth0", house, 1) // which the routing table prefers, and no path names
	van.plug("wwan1", house, 11)
	van.plug("wwan2", house, 12)
	d.Tune("show.wav", shell.Patience.Seconds(), 0)
	d.WriteFile("key", []byte("0123456789abcdef"))

	const line, both = "udp://192.0.2.1:5252", "--key-file key --min-bitrate keep " + roomy
	studio := d.Start("%s j52dec -l udp://:5252 -o studio.wav -i tone:700 --once --report studio.json %s", house.enter, both)
	studio.Listening()
	field := d.Start("%s j52enc -i show.wav -l '%s?via=wwan0' --path '%[2]s?via=wwan1' --path '%[2]s?via=10.0.12.2' --report field.json %s", van.enter, line, both)
	field.Await(`a path is down" path=1 via=wwan0 .*there is no interface wwan0`)
	studio.Await("on air")
	van.carries("wwan1", "wwan2")

	van.plug("wwan0", house, 10)
	field.Await(`a path is up" path=1 via=wwan0`)
	van.carries("wwan0", "wwan1", "wwan2")

	van.ip("link set wwan1 down")
	field.Await(`a path is down" path=2`)
	van.ip("address del 10.0.12.2/24 dev wwan2")
	field.Await(`a path is down" path=3`)
	van.connect("wwan1", house, 11)
	field.Await(`a path is back" path=2`)
	van.carries("wwan0", "wwan1")

	// The path with the new address is then left to carry the call alone.
	van.connect("wwan0", house, 20)
	van.carries("wwan0")
	van.ip("link delete wwan1")
	van.carries("wwan0")
	field.MustEnd(syscall.SIGTERM)
	studio.MustEnd(nil)

	if sent, _ := van.octets("eth0"); sent > aSecond/4 {
		t.Errorf("%d octets left by the default route", sent)
	}
	near, far := d.Report("field.json"), d.Report("studio.json")
	if len(near.Paths) != 3 || len(far.Paths) != 3 || far.Calls != 1 || far.FramesConcealed > 0 || strings.Contains(studio.Text(), "msg=lost") {
		t.Fatalf("in the field %+v\nat the studio %+v", near, far)
	}
	for i, from := range []string{"10.0.20.2:", "10.0.11.2:", "10.0.12.2:"} {
		if !strings.HasPrefix(far.Paths[i].Peer, from) {
			t.Errorf("path %d came from %s, want %s", i+1, far.Paths[i].Peer, from)
		}
	}
	// The kernel counts Ethernet's headers too.
	if sent, _ := van.octets("wwan0"); int(near.Paths[0].OctetsSent) > sent || int(near.Paths[0].OctetsSent) < sent*3/4 {
		t.Errorf("the report has %d octets on wwan0, and the kernel %d", near.Paths[0].OctetsSent, sent)
	}

	f, got := d.Audio("studio.wav")
	second := f.Rate * f.Channels
	d.Do("j52enc -i show.wav --duration %d -l file:- | j52dec -l file:- -o want.wav", len(got)/second+1)
	_, want := d.Audio("want.wav")
	// Hanging up fades the end out.
	if n := len(got) - second/4; n < 4*second || !slices.Equal(got[:n], want[:n]) {
		t.Errorf("the %d s that arrived are not what a file line gives", len(got)/second)
	}
}
