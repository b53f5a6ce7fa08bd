package storage

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"gocloud.dev/blob"
	"golang.org/x/sync/errgroup"
)

const (
	singleRequestBytes = 8 << 20 // larger files go up in parts of this size
	parallelDeletes    = 32
	contentType        = "application/octet-stream"
)

// cloud is what gocloud.dev/blob leaves out: conditions, and the versions that they compare.
type cloud interface {
	// put writes in one request and returns the new ETag.
	put(ctx context.Context, key string, data []byte, want condition) (string, error)
	// delete removes the key, if etag is empty or its own.
	delete(ctx context.Context, key, etag string) error
	// etag reads it from the As method of blob.Attributes or blob.Reader.
	etag(as func(any) bool) string
}

// bucket is a bucket or container of any cloud.
type bucket struct {
	blobs *blob.Bucket
	cloud cloud
}

// buckets opens each bucket on first use.
type buckets struct {
	opened    sync.Map // the top Location to its *bucket
	once      sync.Once
	transport *http.Transport
}

func (bs *buckets) open(ctx context.Context, loc Location, o options) (backend, error) {
	loc.key = ""
	if b, ok := bs.opened.Load(loc); ok {
		return b.(*bucket), nil
	}
	var err error
	bs.once.Do(func() { bs.transport = newTransport(o) })
	client := &http.Client{Transport: watcher{bs.transport}}
	var b *bucket
	switch {
	case loc.IsS3():
		b, err = openS3(ctx, loc, o, client)
	case loc.isAzure():
		b, err = openAzure(ctx, loc, o, client)
	default:
		b, err = openGCS(ctx, loc, o, client)
	}
	if err != nil {
		return nil, err
	}
	first, raced := bs.opened.LoadOrStore(loc, b)
	if raced {
		_ = b.blobs.Close()
	}
	return first.(*bucket), nil
}

func (bs *buckets) close() (err error) {
	bs.opened.Range(func(loc, b any) bool {
		bs.opened.Delete(loc)
		err = errors.Join(err, b.(*bucket).blobs.Close())
		bs.transport.CloseIdleConnections()
		return true
	})
	return err
}

func (b *bucket) attributes(ctx context.Context, key string) (*blob.Attributes, error) {
	ctx, seen := watch(ctx)
	attrs, err := b.blobs.Attributes(ctx, key)
	return attrs, seen.explain(err, condition{})
}

func (b *bucket) stat(ctx context.Context, loc Location) (Object, error) {
	attrs, err := b.attributes(ctx, loc.key)
	if err != nil {
		return Object{}, err
	}
	if attrs.Metadata[azureFolderFlag] == "true" {
		return Object{}, ErrNotFound
	}
	return Object{Location: loc, Size: attrs.Size, ModTime: attrs.ModTime, ETag: b.cloud.etag(attrs.As)}, nil
}

func (b *bucket) open(ctx context.Context, loc Location) (io.ReadCloser, Object, error) {
	ctx, seen := watch(ctx)
	r, err := b.blobs.NewReader(ctx, loc.key, nil)
	if err != nil {
		return nil, Object{}, seen.explain(err, condition{})
	}
	return r, Object{Location: loc, Size: r.Size(), ModTime: r.ModTime(), ETag: b.cloud.etag(r.As)}, nil
}

func (b *bucket) write(ctx context.Context, loc Location, r io.Reader, want condition) (Object, error) {
	head := io.LimitReader(r, singleRequestBytes)
	if want.same != nil {
		head = r // only a single request can carry this condition
	}
	data, err := io.ReadAll(head)
	if err != nil {
		return Object{}, err
	}
	if len(data) == singleRequestBytes && want.same == nil {
		return b.writeInParts(ctx, loc, io.MultiReader(bytes.NewReader(data), r), want)
	}
	ctx, seen := watch(ctx)
	etag, err := b.cloud.put(ctx, loc.key, data, want)
	if err = seen.explain(err, want); errors.Is(err, ErrNotFound) {
		err = ErrChanged
	}
	if err != nil {
		return Object{}, err
	}
	return Object{Location: loc, Size: int64(len(data)), ModTime: time.Now(), ETag: etag}, nil
}

func (b *bucket) writeInParts(ctx context.Context, loc Location, r io.Reader, want condition) (Object, error) {
	watched, seen := watch(ctx)
	watched, abandon := context.WithCancel(watched)
	defer abandon()
	w, err := b.blobs.NewWriter(watched, loc.key, &blob.WriterOptions{
		ContentType: contentType, IfNotExist: want.absent, BufferSize: singleRequestBytes, MaxConcurrency: 2,
	})
	if err != nil {
		return Object{}, err
	}
	size, err := io.Copy(struct{ io.Writer }{w}, r)
	if err != nil {
		abandon() // or Close would publish what has come so far
	}
	if err = errors.Join(err, w.Close()); err != nil {
		return Object{}, seen.explain(err, want)
	}
	obj, err := b.stat(ctx, loc)
	if err != nil {
		obj = Object{Location: loc, Size: size, ModTime: time.Now()} // written all the same
	}
	return obj, nil
}

func (b *bucket) remove(ctx context.Context, loc Location, want condition) error {
	return b.removeKey(ctx, loc.key, want)
}

func (b *bucket) removeKey(ctx context.Context, key string, want condition) error {
	var etag string
	if want.same != nil {
		etag = want.same.ETag
	}
	ctx, seen := watch(ctx)
	err := b.cloud.delete(ctx, key, etag)
	if seen.notFound(err) {
		return nil
	}
	return seen.explain(err, want)
}

// list calls visit for each key under loc, until it returns false.
func (b *bucket) list(ctx context.Context, loc Location, delimiter string, pageSize int, visit func(*blob.ListObject) bool) error {
	opts := &blob.ListOptions{Prefix: strings.TrimPrefix(loc.key+"/", "/"), Delimiter: delimiter, BeforeList: askForAzureFolders}
	for token := blob.FirstPageToken; len(token) > 0; pageSize = 1000 {
		page, next, err := b.blobs.ListPage(ctx, token, pageSize, opts)
		if err != nil {
			return err
		}
		for _, item := range page {
			if !visit(item) {
				return nil
			}
		}
		token = next
	}
	return nil
}

// isMarker reports whether the item is what Hadoop, EMR or Azure leaves to stand for a folder.
func isMarker(item *blob.ListObject) bool {
	return item.Size == 0 && (strings.HasSuffix(item.Key, "/") || strings.HasSuffix(item.Key, "_$folder$") || isAzureFolder(item))
}

func (b *bucket) children(ctx context.Context, loc Location) (objs []Object, err error) {
	err = b.list(ctx, loc, "/", 1000, func(item *blob.ListObject) bool {
		child := loc
		child.key = strings.TrimSuffix(item.Key, "/")
		if (item.IsDir || !isMarker(item)) && child.key == cleanKey(child.key) && loc.Contains(child) {
			objs = append(objs, Object{Location: child, Size: item.Size, ModTime: item.ModTime, IsDir: item.IsDir})
		}
		return true
	})
	return objs, err
}

func (b *bucket) markersUntilFile(ctx context.Context, loc Location) (markers []string, found bool, err error) {
	err = b.list(ctx, loc, "", 8, func(item *blob.ListObject) bool {
		if found = !isMarker(item); !found {
			markers = append(markers, item.Key)
		}
		return !found
	})
	return markers, found, err
}

func (b *bucket) hasFiles(ctx context.Context, loc Location) (bool, error) {
	_, found, err := b.markersUntilFile(ctx, loc)
	return found, err
}

func (b *bucket) removeIfEmpty(ctx context.Context, loc Location) error {
	markers, found, err := b.markersUntilFile(ctx, loc)
	if found || err != nil {
		return err
	}
	return b.removeMarkers(ctx, loc, markers)
}

func (b *bucket) removeTree(ctx context.Context, loc Location) error {
	var markers []string
	deletes, deleting := errgroup.WithContext(ctx)
	deletes.SetLimit(parallelDeletes)
	listErr := b.list(deleting, loc, "", 1000, func(item *blob.ListObject) bool {
		if isMarker(item) {
			markers = append(markers, item.Key)
		} else {
			deletes.Go(func() error { return b.removeKey(deleting, item.Key, condition{}) })
		}
		return deleting.Err() == nil
	})
	if err := errors.Join(deletes.Wait(), listErr, ctx.Err()); err != nil {
		return err
	}
	return b.removeMarkers(ctx, loc, markers)
}

// removeMarkers goes from the deepest up, since some stores keep real folders.
func (b *bucket) removeMarkers(ctx context.Context, loc Location, markers []string) error {
	if loc.isAzure() && loc.key != "" { // its marker lies beside the folder's keys, not among them
		attrs, err := b.attributes(ctx, loc.key)
		if err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
		if err == nil && attrs.Metadata[azureFolderFlag] == "true" {
			markers = append(markers, loc.key)
		}
	}
	slices.Sort(markers)
	for _, key := range slices.Backward(markers) {
		if err := b.removeKey(ctx, key, condition{}); err != nil {
			return err
		}
	}
	return nil
}
