package flightsql

import (
	"bytes"
	"encoding/binary"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/lancehms/lancehms/restapi/internal/web"
)

func TestARefusalDoesNotRepeatAStatementsValues(t *testing.T) {
	message := []byte(`ALTER SECRET k 'hunter2'`)
	for _, number := range slices.Backward(statementPath) {
		message = protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), message)
	}
	body := append(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(message))), message...)
	err := run(nil, &web.Call{
		R:      httptest.NewRequestWithContext(t.Context(), http.MethodPost, service+"DoGet", bytes.NewReader(body)),
		Limits: web.Limits{JSONBytes: 1 << 10},
	})
	require.ErrorContains(t, err, `not "ALTER SECRET"`)
	require.NotContains(t, err.Error(), "hunter2")
}
