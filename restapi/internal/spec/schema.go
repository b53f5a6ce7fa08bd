package spec

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"

	"github.com/lancehms/lancehms/internal/fault"
)

// A schema's JSON uses the type names of Lance's namespace crate, which DuckDB parses. They cannot
// say a time's unit or zone, or that a column is a dictionary.
type schema struct {
	Fields   []field           `json:"fields"`
	Metadata map[string]string `json:"metadata,omitempty"`
}

type field struct {
	Name     string            `json:"name"`
	Nullable bool              `json:"nullable"`
	Type     dataType          `json:"type"`
	Metadata map[string]string `json:"metadata,omitempty"`
}

type dataType struct {
	Name   string  `json:"type"`
	Fields []field `json:"fields,omitzero"`
	// Length is the size of a fixed-size type, or a decimal's precision*1000 + scale.
	Length int32 `json:"length,omitempty"`
}

// simpleTypes are those that their name says in full, or that it stands for.
var simpleTypes = map[string]arrow.DataType{
	"null": arrow.Null, "bool": arrow.FixedWidthTypes.Boolean,
	"int8": arrow.PrimitiveTypes.Int8, "int16": arrow.PrimitiveTypes.Int16,
	"int32": arrow.PrimitiveTypes.Int32, "int64": arrow.PrimitiveTypes.Int64,
	"uint8": arrow.PrimitiveTypes.Uint8, "uint16": arrow.PrimitiveTypes.Uint16,
	"uint32": arrow.PrimitiveTypes.Uint32, "uint64": arrow.PrimitiveTypes.Uint64,
	"float16": arrow.FixedWidthTypes.Float16, "float32": arrow.PrimitiveTypes.Float32, "float64": arrow.PrimitiveTypes.Float64,
	"utf8": arrow.BinaryTypes.String, "string": arrow.BinaryTypes.String, "large_utf8": arrow.BinaryTypes.LargeString,
	"binary": arrow.BinaryTypes.Binary, "large_binary": arrow.BinaryTypes.LargeBinary,
	"date32": arrow.FixedWidthTypes.Date32, "date64": arrow.FixedWidthTypes.Date64,
	"timestamp": &arrow.TimestampType{Unit: arrow.Microsecond}, "duration": arrow.FixedWidthTypes.Duration_us,
}

func schemaOf(s *arrow.Schema) *schema {
	return &schema{Fields: fieldsOf(s.Fields()), Metadata: s.Metadata().ToMap()}
}

func fieldsOf(fields []arrow.Field) []field {
	converted := make([]field, len(fields))
	for i, f := range fields {
		metadata := f.Metadata.ToMap()
		if ext, ok := f.Type.(arrow.ExtensionType); ok {
			metadata["ARROW:extension:name"], metadata["ARROW:extension:metadata"] = ext.ExtensionName(), ext.Serialize()
		}
		converted[i] = field{f.Name, f.Nullable, typeOf(f.Type), metadata}
	}
	return converted
}

func typeOf(t arrow.DataType) dataType {
	switch t := t.(type) {
	case arrow.ExtensionType:
		return typeOf(t.StorageType())
	case *arrow.DictionaryType:
		return typeOf(t.ValueType)
	case *arrow.StringViewType:
		return dataType{Name: "utf8"}
	case *arrow.BinaryViewType:
		return dataType{Name: "binary"}
	case *arrow.FixedSizeBinaryType:
		return dataType{Name: t.Name(), Length: int32(t.ByteWidth)}
	case *arrow.FixedSizeListType:
		return dataType{t.Name(), fieldsOf(t.Fields()), t.Len()}
	case arrow.DecimalType:
		return dataType{Name: "decimal" + strconv.Itoa(t.BitWidth()), Length: t.GetPrecision()*1000 + t.GetScale()}
	case arrow.NestedType:
		return dataType{Name: t.Name(), Fields: fieldsOf(t.Fields())}
	default:
		return dataType{Name: t.Name()}
	}
}

// UnmarshalJSON also takes a type's bare name.
func (d *dataType) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		return json.Unmarshal(data, &d.Name)
	}
	type plain dataType
	return json.Unmarshal(data, (*plain)(d))
}

func (d dataType) arrow() (arrow.DataType, error) {
	name := strings.ToLower(d.Name)
	if t, ok := simpleTypes[name]; ok {
		return t, nil
	}
	fields := make([]arrow.Field, len(d.Fields))
	for i, f := range d.Fields {
		t, err := f.Type.arrow()
		if err != nil {
			return nil, err
		}
		fields[i] = arrow.Field{Name: f.Name, Nullable: f.Nullable, Type: t, Metadata: arrow.MetadataFrom(f.Metadata)}
	}
	switch precision, scale := d.Length/1000, d.Length%1000; {
	case name == "struct":
		return arrow.StructOf(fields...), nil
	case name == "list" && len(fields) == 1:
		return arrow.ListOfField(fields[0]), nil
	case name == "large_list" && len(fields) == 1:
		return arrow.LargeListOfField(fields[0]), nil
	case name == "fixed_size_list" && len(fields) == 1 && d.Length > 0:
		return arrow.FixedSizeListOfField(d.Length, fields[0]), nil
	case name == "fixed_size_binary" && d.Length > 0:
		return &arrow.FixedSizeBinaryType{ByteWidth: int(d.Length)}, nil
	case name == "decimal128" && precision >= 1 && precision <= 38:
		return &arrow.Decimal128Type{Precision: precision, Scale: scale}, nil
	case name == "decimal256" && precision >= 1 && precision <= 76:
		return &arrow.Decimal256Type{Precision: precision, Scale: scale}, nil
	}
	return nil, fault.Invalid("data_type %q is not a type such as int64 or utf8, or lacks its fields or length", d.Name)
}
