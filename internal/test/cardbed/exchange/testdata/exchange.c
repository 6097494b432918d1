/*
 * A telephone exchange for tests, with libpri as the network side of each leg.
 *
 *	exchange euro|ni2 pri|ptp|ptmp NUMBER...
 *
 * There is one leg for each NUMBER. Legs that share a number are a hunt group,
 * and "-" is a leg whose calls carry no number. 5550017 is always busy.
 *
 * It has no clock and no devices. Each line on standard input starts with the
 * time in milliseconds:
 *
 *	MS tick
 *	MS frame LEG HEX		a frame from the user, without its FCS
 *	MS clear LEG SLOT CAUSE		clear a call at both ends
 *	MS restart LEG SLOT		send RESTART, and clear the other end
 *
 * and is answered by any of these, then ". MS" with the time of the next timer:
 *
 *	frame LEG HEX			a frame for the user
 *	join LEG SLOT LEG SLOT		connect two B-channels
 *	part LEG SLOT			disconnect one
 *	note TEXT			what libpri made of a message
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>

#include <libpri.h>

enum { MAX_LEGS = 8, SLOTS = 32, FCS = 2, MAX_FRAME = 512, EPOCH = 1000 };

struct end {
	q931_call *call; /* NULL while the slot is free */
	struct end *other;
	struct leg *leg;
};

static struct leg {
	struct pri *pri;
	char *number;
	struct end ends[SLOTS];
} legs[MAX_LEGS];

static int nlegs, last_slot;
static long long now;
static unsigned char frame[MAX_FRAME];
static int frame_len;

/* libpri's timers call this in place of the C library's. */
int gettimeofday(struct timeval *restrict tv, void *restrict tz)
{
	(void)tz;
	tv->tv_sec = EPOCH + now / 1000;
	tv->tv_usec = now % 1000 * 1000;
	return 0;
}

static int leg_of(struct end *e) { return e->leg - legs; }
static int slot_of(struct end *e) { return e - e->leg->ends; }

static int read_frame(struct pri *pri, void *buf, int size)
{
	(void)pri;
	memset(buf, 0, size);
	memcpy(buf, frame, frame_len);
	return frame_len + FCS;
}

static int write_frame(struct pri *pri, void *buf, int len)
{
	printf("frame %d ", (int)((struct leg *)pri_get_userdata(pri) - legs));
	for (int i = 0; i < len - FCS; i++)
		printf("%02x", ((unsigned char *)buf)[i]);
	putchar('\n');
	return len;
}

static void complain(struct pri *pri, char *text)
{
	(void)pri;
	printf("note libpri: %.*s\n", (int)strcspn(text, "\n"), text);
}

static struct end *free_end(struct leg *leg, int preferred)
{
	if (preferred >= 1 && preferred <= last_slot && !leg->ends[preferred].call)
		return &leg->ends[preferred];
	for (int slot = 1; slot <= last_slot; slot++)
		if (!leg->ends[slot].call && (slot != 16 || last_slot != 31))
			return &leg->ends[slot];
	return NULL;
}

static struct end *find(struct leg *leg, q931_call *call)
{
	for (int slot = 1; slot <= last_slot; slot++)
		if (call && leg->ends[slot].call == call)
			return &leg->ends[slot];
	return NULL;
}

static void forget(struct end *e)
{
	printf("part %d %d\n", leg_of(e), slot_of(e));
	e->call = NULL;
	e->other = NULL;
}

static void hang_up(struct end *e, int cause)
{
	pri_hangup(e->leg->pri, e->call, cause);
	forget(e);
}

static void clear_both(struct end *e, int cause)
{
	if (e && e->call) {
		hang_up(e->other, cause);
		hang_up(e, cause);
	}
}

static void restart(struct end *e)
{
	if (e->call) {
		hang_up(e->other, PRI_CAUSE_NORMAL_TEMPORARY_FAILURE);
		pri_destroycall(e->leg->pri, e->call);
		forget(e);
	}
}

static void route(struct leg *leg, pri_event_ring *ring)
{
	struct end *from = free_end(leg, ring->channel & 0xFF), *to = NULL;
	int cause = strcmp(ring->callednum, "5550017") ? PRI_CAUSE_UNALLOCATED : PRI_CAUSE_USER_BUSY;

	printf("note setup leg=%d to=%s plan=%#x from=%s capability=%#x layer1=%#x\n", (int)(leg - legs),
	       ring->callednum, ring->calledplan, ring->callingnum, ring->ctype, ring->layer1 < 0 ? 0 : ring->layer1);
	for (int i = 0; from && !to && i < nlegs; i++)
		if (&legs[i] != leg && !strcmp(legs[i].number, ring->callednum)) {
			to = free_end(&legs[i], slot_of(from));
			cause = PRI_CAUSE_USER_BUSY;
		}
	if (!to) {
		if (from && cause == PRI_CAUSE_USER_BUSY) /* libpri disconnects only a call that has proceeded */
			pri_proceeding(leg->pri, ring->call, slot_of(from), 0);
		pri_hangup(leg->pri, ring->call, from ? cause : PRI_CAUSE_NORMAL_CIRCUIT_CONGESTION);
		return;
	}
	from->call = ring->call;
	from->other = to;
	to->call = pri_new_call(to->leg->pri);
	to->other = from;
	pri_proceeding(leg->pri, from->call, slot_of(from), 0);

	struct pri_sr *sr = pri_sr_new();
	pri_sr_set_channel(sr, slot_of(to), 1, 0);
	pri_sr_set_bearer(sr, ring->ctype, ring->layer1);
	pri_sr_set_called(sr, ring->callednum, PRI_UNKNOWN, 1);
	if (strcmp(leg->number, "-"))
		pri_sr_set_caller(sr, leg->number, NULL, PRI_NATIONAL_ISDN, PRES_ALLOWED_NETWORK_NUMBER);
	if (pri_setup(to->leg->pri, to->call, sr))
		clear_both(from, PRI_CAUSE_DESTINATION_OUT_OF_ORDER);
	pri_sr_free(sr);
}

static void handle(struct leg *leg, pri_event *event)
{
	struct end *e;

	switch (event ? event->e : 0) {
	case PRI_EVENT_RING:
		route(leg, &event->ring);
		break;
	case PRI_EVENT_ANSWER:
		if ((e = find(leg, event->answer.call))) {
			pri_answer(e->other->leg->pri, e->other->call, slot_of(e->other), 0);
			printf("join %d %d %d %d\n", leg_of(e), slot_of(e), leg_of(e->other), slot_of(e->other));
		}
		break;
	case PRI_EVENT_HANGUP:
	case PRI_EVENT_HANGUP_REQ:
		printf("note hangup leg=%d cause=%d\n", (int)(leg - legs), event->hangup.cause);
		if ((e = find(leg, event->hangup.call)))
			clear_both(e, event->hangup.cause);
		else
			pri_hangup(leg->pri, event->hangup.call, event->hangup.cause);
		break;
	case PRI_EVENT_RESTART:
		printf("note restart leg=%d\n", (int)(leg - legs));
		for (int slot = 1; slot <= last_slot; slot++)
			if (event->restart.channel < 0 || (event->restart.channel & 0xFF) == slot)
				restart(&leg->ends[slot]);
		break;
	case PRI_EVENT_RESTART_ACK:
		printf("note restart acknowledged leg=%d\n", (int)(leg - legs));
		break;
	}
}

/* run_timers returns the time of the next. */
static long long run_timers(void)
{
	long long next = now + 3600000;

	for (int i = 0; i < nlegs; i++) {
		struct timeval *tv = pri_schedule_next(legs[i].pri);
		long long due = tv ? (tv->tv_sec - EPOCH) * 1000LL + (tv->tv_usec + 999) / 1000 : next;

		if (due <= now) {
			handle(&legs[i], pri_schedule_run(legs[i].pri));
			return run_timers();
		}
		if (due < next)
			next = due;
	}
	return next;
}

static void obey(const char *command)
{
	char hex[2 * MAX_FRAME + 1];
	int leg, slot, cause;

	if (sscanf(command, " frame %d %1024s", &leg, hex) == 2) {
		for (frame_len = 0; sscanf(hex + 2 * frame_len, "%2hhx", &frame[frame_len]) == 1;)
			frame_len++;
		handle(&legs[leg], pri_check_event(legs[leg].pri));
	} else if (sscanf(command, " clear %d %d %d", &leg, &slot, &cause) == 3) {
		clear_both(&legs[leg].ends[slot], cause);
	} else if (sscanf(command, " restart %d %d", &leg, &slot) == 2) {
		restart(&legs[leg].ends[slot]);
		pri_reset(legs[leg].pri, slot);
	}
}

int main(int argc, char **argv)
{
	char line[4 * MAX_FRAME], *command;

	if (argc < 4 || argc - 3 > MAX_LEGS)
		return 2;
	int type = strcmp(argv[1], "ni2") ? PRI_SWITCH_EUROISDN_E1 : PRI_SWITCH_NI2;
	int primary = !strcmp(argv[2], "pri");

	last_slot = !primary ? 2 : type == PRI_SWITCH_NI2 ? 23 : 31;
	pri_set_error(complain);
	pri_set_message(complain);
	for (nlegs = 0; nlegs < argc - 3; nlegs++) {
		struct leg *leg = &legs[nlegs];

		leg->number = argv[3 + nlegs];
		for (int slot = 0; slot < SLOTS; slot++)
			leg->ends[slot].leg = leg;
		leg->pri = primary ? pri_new_cb(-1, PRI_NETWORK, type, read_frame, write_frame, leg)
				   : pri_new_bri_cb(-1, !strcmp(argv[2], "ptp"), PRI_NETWORK, type, read_frame, write_frame, leg);
		pri_hangup_fix_enable(leg->pri, 1);
	}
	while (fgets(line, sizeof line, stdin)) {
		now = strtoll(line, &command, 10);
		run_timers();
		obey(command);
		printf(". %lld\n", run_timers());
		fflush(stdout);
	}
	return 0;
}
