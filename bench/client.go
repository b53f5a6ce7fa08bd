package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
)

// The load shares the machine with what it measures, so it is sent on plain kept-alive connections.
// http.Transport passes each request through two more goroutines.
type connection struct {
	net.Conn
	in  *bufio.Reader
	out *bufio.Writer
}

var (
	idleMu sync.Mutex
	idle   = map[string][]*connection{}
)

func connect(address string) (*connection, error) {
	idleMu.Lock()
	defer idleMu.Unlock()
	if free := idle[address]; len(free) > 0 {
		idle[address] = free[:len(free)-1]
		return free[len(free)-1], nil
	}
	socket, err := net.Dial("tcp", address)
	if err != nil {
		return nil, err
	}
	// Without ReadFrom, a large body goes out in pieces of the buffer's size and not of 32 KiB.
	return &connection{socket, bufio.NewReaderSize(socket, 64<<10), bufio.NewWriterSize(struct{ io.Writer }{socket}, 1<<20)}, nil
}

func exchange(req *http.Request, answer io.Writer) error {
	c, err := connect(req.Host)
	if err != nil {
		return err
	}
	if err := c.exchange(req, answer); err != nil {
		_ = c.Close()
		return err
	}
	idleMu.Lock()
	defer idleMu.Unlock()
	idle[req.Host] = append(idle[req.Host], c)
	return nil
}

func (c *connection) exchange(req *http.Request, answer io.Writer) error {
	if err := req.Write(c.out); err != nil {
		return err
	}
	if err := c.out.Flush(); err != nil {
		return err
	}
	res, err := http.ReadResponse(c.in, req)
	if err != nil {
		return err
	}
	defer func() { _ = res.Body.Close() }()
	if res.StatusCode != http.StatusOK {
		text, _ := io.ReadAll(res.Body)
		return fmt.Errorf("%s: %s: %s", req.URL.Path, res.Status, text)
	}
	_, err = io.Copy(answer, res.Body)
	return err
}
