package web

import (
	"encoding/json"
	"io"
	"net/http"
	"strconv"

	"github.com/lancehms/lancehms/internal/caller"
	"github.com/lancehms/lancehms/internal/fault"
)

// The media types of Arrow answers.
const (
	ArrowFile   = "application/vnd.apache.arrow.file"
	ArrowStream = "application/vnd.apache.arrow.stream"
)

// Writer is a response that remembers what has been sent.
type Writer struct {
	http.ResponseWriter
	// Status is zero until the answer has begun.
	Status int
	Sent   int64
}

// WriteHeader implements http.ResponseWriter.
func (w *Writer) WriteHeader(status int) {
	w.Status = status
	w.ResponseWriter.WriteHeader(status)
}

func (w *Writer) Write(p []byte) (int, error) {
	if w.Status == 0 {
		w.Status = http.StatusOK
	}
	n, err := w.ResponseWriter.Write(p)
	w.Sent += int64(n)
	return n, err
}

// Unwrap serves http.ResponseController.
func (w *Writer) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// Answer returns the writer of an answer that is streamed. Until its first byte, the handler may
// still fail with an error body; after that, a failure breaks the connection.
func (c *Call) Answer(mediaType string) io.Writer {
	c.W.Header().Set("Content-Type", mediaType)
	return c.W
}

// Send writes a handler's result. It fails only if nothing has been written.
func (c *Call) Send(result any) error {
	reply, ok := result.(Reply)
	if !ok {
		reply = Reply{http.StatusOK, result}
	}
	if reply.Body == nil {
		if c.W.Status == 0 {
			c.W.WriteHeader(reply.Status)
		}
		return nil
	}
	body, err := json.Marshal(reply.Body)
	if err != nil {
		return err
	}
	c.W.Header().Set("Content-Type", "application/json")
	c.W.Header().Set("Content-Length", strconv.Itoa(len(body)))
	c.W.WriteHeader(reply.Status)
	_, _ = c.W.Write(body) // the caller has left
	return nil
}

// Problem is the protocol's error body. Its Instance is the request's id, which the log has too.
type Problem struct {
	Code     fault.Code `json:"code"`
	Error    string     `json:"error"`
	Instance string     `json:"instance"`
}

// Failure is the protocol's answer to an error.
func Failure(c *Call, err error) Reply {
	problem := Problem{fault.CodeOf(err), fault.Public(err), caller.From(c.Context()).RequestID}
	status := StatusOf(problem.Code)
	if status == http.StatusServiceUnavailable || status == http.StatusTooManyRequests {
		c.W.Header().Set("Retry-After", "1")
	}
	return Reply{status, problem}
}

// StatusOf returns the HTTP status that the protocol gives a code.
func StatusOf(code fault.Code) int {
	switch code {
	case fault.Unsupported:
		return http.StatusNotAcceptable
	case fault.NamespaceNotFound, fault.TableNotFound, fault.IndexNotFound, fault.TagNotFound,
		fault.TransactionNotFound, fault.VersionNotFound, fault.ColumnNotFound, fault.BranchNotFound:
		return http.StatusNotFound
	case fault.NamespaceExists, fault.NamespaceNotEmpty, fault.TableExists, fault.IndexExists,
		fault.TagExists, fault.BranchExists, fault.Conflict, fault.InvalidState:
		return http.StatusConflict
	case fault.InvalidInput, fault.SchemaMismatch:
		return http.StatusBadRequest
	case fault.PermissionDenied:
		return http.StatusForbidden
	case fault.Unauthenticated:
		return http.StatusUnauthorized
	case fault.Unavailable:
		return http.StatusServiceUnavailable
	case fault.Throttled:
		return http.StatusTooManyRequests
	default:
		return http.StatusInternalServerError
	}
}
