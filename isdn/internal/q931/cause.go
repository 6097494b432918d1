package q931

import "fmt"

// A Cause says why a call was cleared: a value of ITU-T Q.850, or one of our
// own above 127.
type Cause uint8

// The causes that callers of this package give or look for.
const (
	Unallocated        Cause = 1
	NormalClearing     Cause = 16
	Busy               Cause = 17
	Rejected           Cause = 21
	NoChannel          Cause = 34
	ChannelUnavailable Cause = 44
	NoResources        Cause = 47
	Incompatible       Cause = 88
	// LinkFailure is ours: the D-channel went down under the call.
	LinkFailure Cause = 128
	// Restarted is ours: the network reset the call's channel.
	Restarted Cause = 129
)

const (
	channelUnacceptable Cause = 6
	noUserResponding    Cause = 18
	noAnswer            Cause = 19
	outOfOrder          Cause = 27
	enquiryResponse     Cause = 30
	normalUnspecified   Cause = 31
	temporaryFailure    Cause = 41
	bearerNotAuthorized Cause = 57
	bearerNotAvailable  Cause = 58
	bearerUnimplemented Cause = 65
	onlyRestricted      Cause = 70
	invalidReference    Cause = 81
	noSuchChannel       Cause = 82
	missingElement      Cause = 96
	unknownMessage      Cause = 97
	invalidContents     Cause = 100
	wrongState          Cause = 101
	timerExpired        Cause = 102
)

var causeWords = map[Cause]string{
	1:   "no such number",
	2:   "no route to that carrier",
	3:   "no route to that number",
	6:   "the B-channel offered cannot be used",
	16:  "hung up",
	17:  "the number is busy",
	18:  "no equipment responds at that number",
	19:  "no answer",
	20:  "the subscriber is absent",
	21:  "the far end rejected the call",
	22:  "the number has changed",
	26:  "other equipment on the line took the call",
	27:  "the far end's line is out of order",
	28:  "the number is incomplete or in the wrong format",
	29:  "the network refused a facility",
	31:  "cleared with no reason given",
	34:  "no B-channel is free",
	38:  "the network is out of order",
	41:  "temporary failure in the network",
	42:  "the exchange is congested",
	44:  "the B-channel asked for is not available",
	47:  "out of resources",
	50:  "the line does not subscribe to that facility",
	52:  "outgoing calls are barred",
	54:  "incoming calls are barred at that number",
	57:  "the line does not subscribe to this kind of call",
	58:  "this kind of call is not available now",
	63:  "the service is not available",
	65:  "the network does not carry this kind of call",
	66:  "the network does not have this kind of channel",
	69:  "the network does not have that facility",
	70:  "only 56 kbit/s is available on this route",
	79:  "the network does not have that service",
	81:  "the exchange does not know this call",
	82:  "no such B-channel on this line",
	88:  "the far end does not take this kind of call",
	102: "the exchange did not answer in time",
	127: "cleared in another network, with no reason given",
}

// String gives the cause in plain words, with its number.
func (c Cause) String() string {
	words, known := causeWords[c]
	switch {
	case c == LinkFailure:
		return "no contact with the exchange on the D-channel"
	case c == Restarted:
		return "the exchange reset the channel"
	case known:
	case c >= 80 && c < 112:
		words = "signalling error; the switch type may be wrong"
	default:
		words = "cleared by the network"
	}
	return fmt.Sprintf("%s (cause %d)", words, uint8(c))
}

// Normal reports whether somebody simply hung up.
func (c Cause) Normal() bool { return c == NormalClearing || c == normalUnspecified }

// Refusal reports whether a call that never connected was turned down, as
// against going unanswered.
func (c Cause) Refusal() bool {
	return c < LinkFailure && c != noUserResponding && c != noAnswer && c != outOfOrder && c != timerExpired
}

// OfBearer reports whether a call with another bearer might get through.
func (c Cause) OfBearer() bool {
	return c == bearerNotAuthorized || c == bearerNotAvailable || c == bearerUnimplemented || c == onlyRestricted || c == Incompatible
}

// element codes the cause as arising at the user, in the ITU-T coding.
func (c Cause) element() element { return element{ieCause, []byte{last, last | byte(c)}} }

// cause returns the message's cause, or 31 if it has none (5.8.6.1).
func (m message) cause() Cause {
	body, _ := m.find(ieCause)
	_, body = group(body)
	if len(body) == 0 || body[0]&^last == 0 {
		return normalUnspecified
	}
	return Cause(body[0] &^ last)
}
