//go:build portaudio

#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "shim.h"
#include "system.h"

#define FUNCTIONS(X) \
	X(Initialize) X(Terminate) X(GetErrorText) X(GetLastHostErrorInfo) X(GetDeviceCount) X(GetDeviceInfo) \
	X(GetHostApiInfo) X(GetDefaultHostApi) X(HostApiTypeIdToHostApiIndex) \
	X(OpenStream) X(StartStream) X(CloseStream) X(IsStreamActive) X(GetStreamInfo)

static void *library;
static struct {
#define DECLARE(name) __typeof__(Pa_##name) *name;
	FUNCTIONS(DECLARE)
} pa;

const char *pa_load(void) {
	for (const char *const *name = library_names; *name && !library; name++) library = library_open(*name);
	if (!library) return library_error();
#define FIND(name) \
	if (!(pa.name = library_symbol(library, "Pa_" #name))) return "it lacks Pa_" #name;
	FUNCTIONS(FIND)
	return NULL;
}

PaError pa_initialize(void) { return pa.Initialize(); }
void pa_terminate(void) { pa.Terminate(); }
int pa_device_count(void) { return pa.GetDeviceCount(); }
const PaDeviceInfo *pa_device(int number) { return pa.GetDeviceInfo(number); }
const PaHostApiInfo *pa_api(int index) { return pa.GetHostApiInfo(index); }
int pa_default_api(void) { return pa.GetDefaultHostApi(); }
int pa_api_of_type(PaHostApiTypeId type) { return pa.HostApiTypeIdToHostApiIndex(type); }

const char *pa_error_text(PaError err) {
	const char *host = err == paUnanticipatedHostError ? pa.GetLastHostErrorInfo()->errorText : NULL;
	return host && *host ? host : pa.GetErrorText(err);
}

void alsa_set_periods(int periods) {
	PaError (*set)(int) = library_symbol(library, "PaAlsa_SetNumPeriods");
	if (set) set(periods);
}

void alsa_unload_plugins(void) {
	int (*unload)(void) = library_symbol(library, "snd_config_update_free_global");
	if (unload) unload();
}

// CHECK_MS is how often a thread that waits looks for the end of the stream.
enum { CHECK_MS = 50 };

struct ring {
	PaStream *stream;
	bool output, patient;
	int channels, capacity;
	bell called, filled;
	// These count frames from the start. An output is to be written up to wanted.
	_Atomic uint64_t written, read, wanted;
	atomic_int lead, gaps;
	atomic_bool closing;
	float samples[];
};

static uint64_t least(uint64_t a, uint64_t b) { return a < b ? a : b; }

static size_t octets(const ring *r, uint64_t frames) { return frames * r->channels * sizeof(float); }

static void put(ring *r, const float *p, uint64_t frames) {
	uint64_t at = r->written % r->capacity, first = least(frames, r->capacity - at);
	memcpy(r->samples + at * r->channels, p, octets(r, first));
	memcpy(r->samples, p + first * r->channels, octets(r, frames - first));
	r->written += frames;
}

static void take(ring *r, float *p, uint64_t frames) {
	uint64_t at = r->read % r->capacity, first = least(frames, r->capacity - at);
	memcpy(p, r->samples + at * r->channels, octets(r, first));
	memcpy(p + first * r->channels, r->samples, octets(r, frames - first));
	r->read += frames;
}

static void ask(ring *r, uint64_t frames) {
	r->wanted = r->read + least(frames, r->capacity);
	bell_ring(&r->called);
}

// capture and play return how many of the frames they could move.
static uint64_t capture(ring *r, const float *in, uint64_t frames) {
	uint64_t moved = least(frames, r->capacity - (r->written - r->read));
	put(r, in, moved);
	bell_ring(&r->called);
	return moved;
}

static uint64_t play(ring *r, float *out, uint64_t frames) {
	if (r->patient) {
		ask(r, frames);
		while (r->written < r->wanted && !r->closing) bell_wait(&r->filled, CHECK_MS);
	}
	uint64_t moved = least(frames, r->written - r->read);
	take(r, out, moved);
	memset(out + moved * r->channels, 0, octets(r, frames - moved));
	// Part of a callback's audio would add delay and save no gap, so the lead is rounded up.
	if (!r->patient && frames > 0) ask(r, (r->lead + frames - 1) / frames * frames);
	return moved;
}

static int callback(const void *in, void *out, unsigned long frames, const PaStreamCallbackTimeInfo *time,
		PaStreamCallbackFlags flags, void *data) {
	ring *r = data;
	if (flags & (r->output ? paOutputUnderflow : paInputOverflow)) r->gaps |= GAP_IN_CARD;
	if ((r->output ? play(r, out, frames) : capture(r, in, frames)) < frames) r->gaps |= GAP_IN_RING;
	return paContinue;
}

PaError ring_open(ring **opened, const PaStreamParameters *p, bool output, double rate, int capacity, bool patient) {
	ring *r = calloc(1, sizeof(ring) + (size_t)capacity * p->channelCount * sizeof(float));
	if (!r) return paInsufficientMemory;
	r->output = output;
	r->patient = patient;
	r->channels = p->channelCount;
	r->capacity = capacity;
	r->lead = 1;
	if (!bell_open(&r->called)) {
		free(r);
		return paInsufficientMemory;
	}
	if (!bell_open(&r->filled)) {
		bell_close(&r->called);
		free(r);
		return paInsufficientMemory;
	}
	// Asking for a number of frames would put another buffer in the library.
	PaStream *stream;
	PaError err = pa.OpenStream(&stream, output ? NULL : p, output ? p : NULL, rate, paFramesPerBufferUnspecified, paDitherOff, callback, r);
	if (err == paNoError) {
		r->stream = stream;
		err = pa.StartStream(stream);
	}
	if (err != paNoError) {
		ring_close(r);
		return err;
	}
	*opened = r;
	return paNoError;
}

void ring_close(ring *r) {
	r->closing = true;
	bell_ring(&r->filled);
	if (r->stream && pa.CloseStream(r->stream) != paNoError) return; // the callback may still use r
	bell_close(&r->called);
	bell_close(&r->filled);
	free(r);
}

void ring_set_lead(ring *r, int frames) { r->lead = frames; }

int ring_wait(ring *r) {
	for (;;) {
		int64_t frames = r->output ? r->wanted - r->written : r->written - r->read;
		if (frames > 0) return frames;
		if (!bell_wait(&r->called, CHECK_MS) && pa.IsStreamActive(r->stream) != 1) return -1;
	}
}

void ring_read(ring *r, float *p, int frames) { take(r, p, frames); }

void ring_write(ring *r, const float *p, int frames) {
	put(r, p, frames);
	if (r->patient) bell_ring(&r->filled);
}

int ring_gaps(ring *r) { return atomic_exchange(&r->gaps, 0); }

double ring_latency(ring *r) { return pa.GetStreamInfo(r->stream)->outputLatency; }
