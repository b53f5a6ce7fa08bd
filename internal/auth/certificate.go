package auth

import (
	"crypto/tls"
	"fmt"

	"github.com/sirupsen/logrus"
)

// ServerTLS serves the certificate that the files hold at each handshake. While they hold no
// matching pair, as between the two writes of a renewal, it serves the last one.
func ServerTLS(certFile, keyFile string, log logrus.FieldLogger) (*tls.Config, error) {
	log = log.WithField("file", certFile)
	files, err := watch([]string{certFile, keyFile}, parsePair, func(old *tls.Certificate, contents [][]byte, err error) (pair *tls.Certificate) {
		if err == nil {
			pair, err = parsePair(contents)
		}
		if err != nil {
			log.WithError(err).Warn("the TLS certificate could not be reloaded, so the last one stays in use")
			return old
		}
		log.WithField("expires", pair.Leaf.NotAfter).Info("reloaded the TLS certificate")
		return pair
	})
	if err != nil {
		return nil, fmt.Errorf("load the TLS certificate %s and its key %s: %w", certFile, keyFile, err)
	}
	return &tls.Config{
		MinVersion:     tls.VersionTLS12,
		NextProtos:     []string{"http/1.1", "h2"}, // HTTP/2 only for who offers nothing else, as gRPC does
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return files.current(), nil },
	}, nil
}

func parsePair(contents [][]byte) (*tls.Certificate, error) {
	pair, err := tls.X509KeyPair(contents[0], contents[1])
	return &pair, err
}
