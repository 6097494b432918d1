package ffmpeg

import "syscall"

// tied has the child killed when we die, and keeps the terminal's Ctrl-C for us.
func tied() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
