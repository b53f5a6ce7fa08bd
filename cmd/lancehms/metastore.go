package main

import (
	"os"
	"path/filepath"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/pflag"

	"github.com/lancehms/lancehms/hms"
	"github.com/lancehms/lancehms/internal/embedded"
	"github.com/lancehms/lancehms/internal/meta"
	"github.com/lancehms/lancehms/internal/storage"
)

// localData is the folder, in the working directory, of a server that is given no other.
const localData = "lancehms-data"

type metastoreSettings struct {
	uris         []string
	embeddedFile string
}

func (s *metastoreSettings) addFlags(flags *pflag.FlagSet) {
	flags.StringSliceVar(&s.uris, "hms", nil, "the Hive Metastore, as `thrift://HOST:PORT` (default: an embedded one)")
	flags.StringVar(&s.embeddedFile, "embedded-file", "", "`file` of the embedded metastore (default: _lancehms/metastore.db in a local warehouse, else in "+localData+")")
}

func (s *metastoreSettings) open(warehouse storage.Location, registry prometheus.Registerer) (meta.Store, error) {
	if len(s.uris) > 0 {
		return hms.New(hms.Config{URIs: s.uris, Registerer: registry})
	}
	return s.openEmbedded(warehouse)
}

func (s *metastoreSettings) openEmbedded(warehouse storage.Location) (_ meta.Store, err error) {
	if warehouse.IsZero() {
		if warehouse, err = parseRoot(filepath.Join(localData, "warehouse")); err != nil {
			return nil, err
		}
	}
	file := s.embeddedFile
	if file == "" && warehouse.IsLocal() {
		file = warehouse.Join("_lancehms", "metastore.db").String()
	} else if file == "" {
		file = filepath.Join(localData, "metastore.db")
	}
	if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
		return nil, err
	}
	return embedded.Open(file, warehouse.String())
}
