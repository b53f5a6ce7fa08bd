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
	return &connection{socket, bufio.NewReaderSize(socket, 64<<10), bufio.NewWriterSize(socket, 64<<10)}, nil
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
	if err := c.write(req); err != nil {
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

// write sends a body that is in memory as it lies there, where Request.Write would copy it piece by piece.
func (c *connection) write(req *http.Request) error {
	if req.ContentLength <= 0 {
		return req.Write(c.out)
	}
	_, _ = fmt.Fprintf(c.out, "%s %s HTTP/1.1\r\nHost: %s\r\nContent-Length: %d\r\n", req.Method, req.URL.RequestURI(), req.Host, req.ContentLength)
	_ = req.Header.Write(c.out) // c.out keeps its first error
	_, _ = c.out.WriteString("\r\n")
	_, err := io.Copy(c.out, req.Body)
	return err
}
