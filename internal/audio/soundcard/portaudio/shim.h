#include <portaudio.h>
#include <stdbool.h>

// pa_load loads the library. It returns NULL, or what went wrong.
const char *pa_load(void);

// These call the library's functions of like names.
PaError pa_initialize(void);
void pa_terminate(void);
int pa_device_count(void);
const PaDeviceInfo *pa_device(int number);
const PaHostApiInfo *pa_api(int index);
int pa_default_api(void);
int pa_api_of_type(PaHostApiTypeId type);
const char *pa_error_text(PaError err);

// These do nothing where there is no ALSA.
void alsa_set_periods(int periods);
void alsa_unload_plugins(void);

// A ring joins a stream's callback to the one thread that calls these functions.
typedef struct ring ring;

// ring_open starts a stream whose ring holds capacity frames. If patient is set,
// an output's callback waits for its audio.
PaError ring_open(ring **r, const PaStreamParameters *p, bool output, double rate, int capacity, bool patient);
void ring_close(ring *r);
// ring_set_lead sets the frames to keep ready for a callback that cannot wait.
void ring_set_lead(ring *r, int frames);
// ring_wait returns the frames that can be read or should be written, or -1 once
// the stream has stopped.
int ring_wait(ring *r);
void ring_read(ring *r, float *p, int frames);
void ring_write(ring *r, const float *p, int frames);
// ring_gaps returns the kinds of gap that there have been since it was last called.
enum { GAP_IN_CARD = 1, GAP_IN_RING = 2 };
int ring_gaps(ring *r);
// ring_latency returns the library's figure for an output, in seconds.
double ring_latency(ring *r);
