package storage

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"os"
	"strconv"
	"strings"

	gcs "cloud.google.com/go/storage"
	"gocloud.dev/blob/gcsblob"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/google"
	"google.golang.org/api/option"
)

// gcsCloud uses an object's generation as its ETag, since that is what Google's conditions compare.
type gcsCloud struct{ bucket *gcs.BucketHandle }

func openGCS(ctx context.Context, loc Location, o options, httpClient *http.Client) (*bucket, error) {
	ctx = context.WithoutCancel(ctx) // tokens are renewed under it
	if !o.isTrue(gcsAnonymous) {
		tokens, err := gcsTokens(context.WithValue(context.Background(), oauth2.HTTPClient, httpClient), o)
		if err != nil {
			return nil, fmt.Errorf("no Google credentials: %w", err)
		}
		httpClient = &http.Client{Transport: &oauth2.Transport{Source: tokens, Base: httpClient.Transport}}
	}
	opts := []option.ClientOption{option.WithHTTPClient(httpClient), gcs.WithJSONReads()}
	if endpoint := o.get(gcsEndpoint); endpoint != "" {
		opts = append(opts, option.WithEndpoint(strings.TrimSuffix(endpoint, "/")+"/storage/v1/"))
	}
	client, err := gcs.NewClient(ctx, opts...)
	if err != nil {
		return nil, err
	}
	client.SetRetry(gcs.WithMaxAttempts(maxAttempts))
	blobs, err := gcsblob.OpenBucket(ctx, nil, loc.bucket, &gcsblob.Options{Client: client})
	return &bucket{blobs: blobs, cloud: gcsCloud{client.Bucket(loc.bucket)}}, err
}

func gcsTokens(ctx context.Context, o options) (oauth2.TokenSource, error) {
	if token := o.get(gcsToken); token != "" {
		return oauth2.StaticTokenSource(&oauth2.Token{AccessToken: token}), nil
	}
	key := []byte(o.get(gcsKey))
	if path := cmp.Or(o.get(gcsKeyFile), o.given(gcsAppFile)); len(key) == 0 && path != "" {
		var err error
		if key, err = os.ReadFile(path); err != nil {
			return nil, err
		}
	}
	if len(key) == 0 {
		return google.DefaultTokenSource(ctx, gcs.ScopeReadWrite)
	}
	creds, err := google.CredentialsFromJSON(ctx, key, gcs.ScopeReadWrite) //nolint:staticcheck // the operator's own file, of any type
	if err != nil {
		return nil, err
	}
	return creds.TokenSource, nil
}

func (c gcsCloud) object(key, etag string) (*gcs.ObjectHandle, error) {
	if etag == "" {
		return c.bucket.Object(key), nil
	}
	generation, err := strconv.ParseInt(etag, 10, 64)
	return c.bucket.Object(key).If(gcs.Conditions{GenerationMatch: generation}), err
}

func (c gcsCloud) put(ctx context.Context, key string, data []byte, want condition) (etag string, err error) {
	if want.same != nil {
		etag = want.same.ETag
	}
	object, err := c.object(key, etag)
	if err != nil {
		return "", err
	}
	if want.absent {
		object = object.If(gcs.Conditions{DoesNotExist: true})
	}
	w := object.NewWriter(ctx)
	w.ContentType, w.ChunkSize = contentType, len(data)+1 // one request, which can be retried
	_, err = w.Write(data)
	if err = cmp.Or(w.Close(), err); err != nil {
		return "", err
	}
	return strconv.FormatInt(w.Attrs().Generation, 10), nil
}

func (c gcsCloud) delete(ctx context.Context, key, etag string) error {
	object, err := c.object(key, etag)
	if err != nil {
		return err
	}
	return object.Delete(ctx)
}

func (gcsCloud) etag(as func(any) bool) string {
	var reader *gcs.Reader
	if as(&reader) {
		return strconv.FormatInt(reader.Attrs.Generation, 10)
	}
	if attrs := new(gcs.ObjectAttrs); as(attrs) {
		return strconv.FormatInt(attrs.Generation, 10)
	}
	return ""
}
