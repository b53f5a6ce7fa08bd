package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"strconv"
	"strings"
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

func (e endpoint) send(method, path string, body io.Reader, answer io.Writer) error {
	address := strings.TrimPrefix(e.url, "http://")
	c, err := connect(address)
	if err != nil {
		return err
	}
	_, _ = c.out.WriteString(method + " " + path + " HTTP/1.1\r\nHost: " + address + "\r\n") // c.out keeps its first error
	if e.key != "" {
		_, _ = c.out.WriteString("X-Api-Key: " + e.key + "\r\n")
	}
	if err = c.finish(body); err == nil {
		err = c.receive(answer)
	}
	if err != nil {
		_ = c.Close()
		return fmt.Errorf("%s: %w", path, err)
	}
	idleMu.Lock()
	defer idleMu.Unlock()
	idle[address] = append(idle[address], c)
	return nil
}

// finish sends text as JSON and all else as Arrow. A body in memory goes as it lies there, without a copy.
func (c *connection) finish(body io.Reader) error {
	const arrow = "Content-Type: application/vnd.apache.arrow.stream\r\n"
	switch body := body.(type) {
	case nil:
		_, _ = c.out.WriteString("\r\n")
	case *strings.Reader:
		_, _ = c.out.WriteString("Content-Type: application/json\r\nContent-Length: " + strconv.Itoa(body.Len()) + "\r\n\r\n")
		_, _ = body.WriteTo(c.out)
	case *bytes.Reader:
		_, _ = c.out.WriteString(arrow + "Content-Length: " + strconv.Itoa(body.Len()) + "\r\n\r\n")
		_, _ = body.WriteTo(c.out)
	default:
		_, _ = c.out.WriteString(arrow + "Transfer-Encoding: chunked\r\n\r\n")
		if _, err := io.Copy(httputil.NewChunkedWriter(c.out), body); err != nil {
			return err
		}
		_, _ = c.out.WriteString("0\r\n\r\n")
	}
	return c.out.Flush()
}

func (c *connection) receive(answer io.Writer) error {
	res, err := http.ReadResponse(c.in, nil)
	if err != nil {
		return err
	}
	defer func() { _ = res.Body.Close() }()
	if res.StatusCode != http.StatusOK {
		text, _ := io.ReadAll(res.Body)
		return fmt.Errorf("%s: %s", res.Status, text)
	}
	_, err = io.Copy(answer, res.Body)
	return err
}
