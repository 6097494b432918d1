// What differs between Windows and Unix: loading a library, and a bell, with which
// one thread wakes another without ever blocking.

#include <stdbool.h>
#include <stddef.h>

#ifdef _WIN32

#include <windows.h>

static const char *const library_names[] = {"libportaudio.dll", "libportaudio-2.dll", "portaudio.dll", "portaudio_x64.dll", NULL};

// The current folder is left out of the search.
static void *library_open(const char *name) {
	wchar_t wide[MAX_PATH];
	MultiByteToWideChar(CP_UTF8, 0, name, -1, wide, MAX_PATH);
	SetDllDirectoryW(L"");
	return LoadLibraryW(wide);
}
static void *library_symbol(void *library, const char *name) { return (void *)GetProcAddress(library, name); }
static const char *library_error(void) { return "libportaudio.dll, or a library that it needs, is not beside the program or on the PATH"; }

typedef struct { HANDLE event; } bell;

static bool bell_open(bell *b) { return (b->event = CreateEventW(NULL, FALSE, FALSE, NULL)) != NULL; }
static void bell_close(bell *b) { CloseHandle(b->event); }
static void bell_ring(bell *b) { SetEvent(b->event); }
static bool bell_wait(bell *b, int ms) { return WaitForSingleObject(b->event, ms) == WAIT_OBJECT_0; }

#else

#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

static const char *const library_names[] = {
#ifdef __APPLE__
	"/opt/homebrew/lib/libportaudio.2.dylib", "/usr/local/lib/libportaudio.2.dylib", "/opt/local/lib/libportaudio.2.dylib",
	"libportaudio.2.dylib",
#else
	"libportaudio.so.2",
#endif
	NULL};

static void *library_open(const char *name) { return dlopen(name, RTLD_NOW); }
static void *library_symbol(void *library, const char *name) { return dlsym(library, name); }
static const char *library_error(void) { return dlerror(); }

typedef struct { int pipe[2]; } bell;

static bool bell_open(bell *b) {
	if (pipe(b->pipe) != 0) return false;
	fcntl(b->pipe[1], F_SETFL, O_NONBLOCK);
	return true;
}

static void bell_close(bell *b) {
	close(b->pipe[0]);
	close(b->pipe[1]);
}

static void bell_ring(bell *b) {
	ssize_t n = write(b->pipe[1], "", 1);
	(void)n; // a full pipe is ringing already
}

static bool bell_wait(bell *b, int ms) {
	struct pollfd p = {.fd = b->pipe[0], .events = POLLIN};
	char rings[256];
	return poll(&p, 1, ms) > 0 && read(b->pipe[0], rings, sizeof rings) > 0;
}

#endif
