// Package s3test runs a real S3 server, versitygw, on a loopback port.
package s3test

import (
	"context"
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/lancehms/lancehms/internal/testproc"
)

const versitygw = "github.com/versity/versitygw/cmd/versitygw@v1.8.0"

// Server is a running S3 server with one empty bucket.
type Server struct {
	Endpoint string `json:"endpoint"`
	Bucket   string `json:"bucket"`
	// Folder holds the bucket's objects as plain files.
	Folder string `json:"folder"`
	// Options are the storage options that reach it, for Go and Lance alike.
	Options map[string]string `json:"options"`
	Stop    func()            `json:"-"`
}

// Run starts a server that keeps its data under dir, whose file system must have extended attributes.
func Run(ctx context.Context, dir string) (*Server, error) {
	program, err := testproc.GoInstall(ctx, versitygw)
	if err != nil {
		return nil, err
	}
	s := &Server{Bucket: "warehouse", Folder: filepath.Join(dir, "warehouse")}
	if err := os.MkdirAll(s.Folder, 0o750); err != nil {
		return nil, err
	}
	key, secret := "lancehms-test", rand.Text()
	address, stop, err := testproc.Listen(ctx, func(port string) *exec.Cmd {
		return exec.CommandContext(ctx, program, "--quiet", "--keep-alive", "--port", "127.0.0.1:"+port,
			"--access", key, "--secret", secret, "posix", dir)
	})
	if err != nil {
		return nil, err
	}
	s.Endpoint, s.Stop = "http://"+address, stop
	s.Options = map[string]string{
		"aws_endpoint": s.Endpoint, "aws_region": "us-east-1", "allow_http": "true",
		"aws_access_key_id": key, "aws_secret_access_key": secret,
	}
	return s, nil
}

// Start runs a server until the test ends.
func Start(t testing.TB) *Server {
	t.Helper()
	s, err := Run(context.WithoutCancel(t.Context()), t.TempDir())
	if err != nil {
		t.Fatalf("start an S3 server: %v", err)
	}
	t.Cleanup(s.Stop)
	return s
}
