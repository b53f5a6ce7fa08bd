package model

import (
	"bytes"
	"encoding/json"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"
)

// Schema is an Arrow schema that travels to and from the worker as an IPC message in base64.
type Schema struct {
	*arrow.Schema
}

// MarshalJSON implements json.Marshaler.
func (s Schema) MarshalJSON() ([]byte, error) {
	var buf bytes.Buffer
	if err := ipc.NewWriter(&buf, ipc.WithSchema(s.Schema)).Close(); err != nil {
		return nil, err
	}
	return json.Marshal(buf.Bytes())
}

// UnmarshalJSON implements json.Unmarshaler.
func (s *Schema) UnmarshalJSON(data []byte) error {
	var raw []byte
	if err := json.Unmarshal(data, &raw); err != nil {
		return err
	}
	reader, err := ipc.NewReader(bytes.NewReader(raw))
	if err != nil {
		return err
	}
	defer reader.Release()
	s.Schema = reader.Schema()
	return nil
}
