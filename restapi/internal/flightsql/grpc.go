package flightsql

import (
	"bytes"
	"encoding/binary"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/lancehms/lancehms/internal/fault"
	"github.com/lancehms/lancehms/restapi/internal/web"
)

// One gRPC method needs no gRPC server. As a plain route it shares the API's port, TLS, identities,
// audit log and metrics. A message is a compression flag, a big-endian length and a protobuf.
const (
	grpcType   = "application/grpc"
	prefixSize = 5

	// The numbers of Flight's fields.
	dataHeader protowire.Number = 2
	dataBody   protowire.Number = 1000
)

// statementPath leads from a Ticket through two Anys to the text of a CommandStatementQuery.
var statementPath = []protowire.Number{1, 2, 2, 1}

func readStatement(c *web.Call) (string, error) {
	body, err := c.Body()
	if err != nil {
		return "", err
	}
	if len(body) < prefixSize || body[0] != 0 || int(binary.BigEndian.Uint32(body[1:])) != len(body)-prefixSize {
		return "", fault.Invalid("the body is not one uncompressed gRPC message")
	}
	message := body[prefixSize:]
	for _, number := range statementPath {
		if message = field(message, number); message == nil {
			return "", fault.New(fault.Unsupported, "the ticket is not a SQL statement as LanceDB's client sends it")
		}
	}
	return string(message), nil
}

// field returns nil if the message is malformed or lacks it.
func field(message []byte, wanted protowire.Number) []byte {
	for {
		number, kind, size := protowire.ConsumeField(message)
		if size < 0 {
			return nil
		}
		if number == wanted && kind == protowire.BytesType {
			_, _, tagSize := protowire.ConsumeTag(message)
			value, _ := protowire.ConsumeBytes(message[tagSize:])
			return value
		}
		message = message[size:]
	}
}

// result is one column of text, which is all that any of the statements answers.
type result struct {
	column string
	values []string
	next   string // the token of a further page
}

func one(column, value string) result { return result{column: column, values: []string{value}} }

func (r result) send(c *web.Call) error {
	paging := arrow.MetadataFrom(map[string]string{"lancedb.next_page_token": r.next})
	schema := arrow.NewSchema([]arrow.Field{{Name: r.column, Type: arrow.BinaryTypes.String}}, &paging)
	rows := array.NewRecordBuilder(memory.DefaultAllocator, schema)
	rows.Field(0).(*array.StringBuilder).AppendValues(r.values, nil)
	c.W.Header().Set("Trailer", "Grpc-Status")
	writer := ipc.NewWriterWithPayloadWriter(flightData{c.Answer(grpcType)}, ipc.WithSchema(schema))
	if err := writer.Write(rows.NewRecordBatch()); err != nil {
		return err
	}
	c.W.Header().Set("Grpc-Status", "0")
	return writer.Close()
}

// flightData writes each Arrow message as a FlightData.
type flightData struct{ out io.Writer }

func (flightData) Start() error { return nil }
func (flightData) Close() error { return nil }

func (f flightData) WritePayload(p ipc.Payload) error {
	var body bytes.Buffer
	if err := p.SerializeBody(&body); err != nil {
		return err
	}
	message := make([]byte, prefixSize)
	message = protowire.AppendBytes(protowire.AppendTag(message, dataHeader, protowire.BytesType), p.Meta().Bytes())
	message = protowire.AppendBytes(protowire.AppendTag(message, dataBody, protowire.BytesType), body.Bytes())
	binary.BigEndian.PutUint32(message[1:], uint32(len(message)-prefixSize)) //nolint:gosec // names of one database
	_, err := f.out.Write(message)
	return err
}

var grpcCodes = map[int]codes.Code{
	http.StatusBadRequest: codes.InvalidArgument, http.StatusUnauthorized: codes.Unauthenticated,
	http.StatusForbidden: codes.PermissionDenied, http.StatusNotFound: codes.NotFound,
	http.StatusNotAcceptable: codes.Unimplemented, http.StatusConflict: codes.FailedPrecondition,
	http.StatusTooManyRequests: codes.ResourceExhausted, http.StatusServiceUnavailable: codes.Unavailable,
	http.StatusInternalServerError: codes.Internal,
}

// failure answers a gRPC client in its own way, and any other like the rest of the API.
func failure(c *web.Call, err error) web.Reply {
	reply := web.Failure(c, err)
	if !strings.HasPrefix(c.R.Header.Get("Content-Type"), grpcType) {
		return reply
	}
	code := grpcCodes[reply.Status]
	if fault.Is(err, fault.TableExists) {
		code = codes.AlreadyExists
	}
	c.W.Header().Set("Content-Type", grpcType)
	c.W.Header().Set("Grpc-Status", strconv.Itoa(int(code)))
	c.W.Header().Set("Grpc-Message", url.PathEscape(reply.Body.(web.Problem).Error))
	return web.Reply{Status: http.StatusOK}
}
