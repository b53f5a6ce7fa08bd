package engine

import (
	"os"

	"golang.org/x/sys/unix"
)

// sharedMemory maps a new file that has no name. Unlike one in /dev/shm, a container does not cap its size.
func sharedMemory(size int) (*os.File, []byte, error) {
	fd, err := unix.MemfdCreate("lancehms-upload", unix.MFD_CLOEXEC)
	if err != nil {
		return nil, nil, err
	}
	file := os.NewFile(uintptr(fd), "upload")
	var memory []byte
	if err = file.Truncate(int64(size)); err == nil {
		memory, err = unix.Mmap(fd, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if err != nil {
		_ = file.Close()
	}
	return file, memory, err
}
