//go:build !linux

package ffmpeg

import "syscall"

// tied asks for nothing: when we die, the child ends on its broken pipes.
func tied() *syscall.SysProcAttr { return nil }
