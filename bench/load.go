package main

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// endpoint is a server of the protocol.
type endpoint struct {
	url, key string
}

func (e endpoint) post(path, body string) error {
	return e.send(http.MethodPost, path, strings.NewReader(body), io.Discard)
}

func (e endpoint) upload(path string, rows []byte) error {
	return e.send(http.MethodPost, path, bytes.NewReader(rows), io.Discard)
}

func (e endpoint) must(path, body string) []byte {
	var answer bytes.Buffer
	check(e.send(http.MethodPost, path, strings.NewReader(body), &answer))
	return answer.Bytes()
}

func (e endpoint) count(table string) (rows int) {
	check(json.Unmarshal(e.must(table+"/count_rows", "{}"), &rows))
	return rows
}

func (e endpoint) location(table string) string {
	var described struct{ Location string }
	check(json.Unmarshal(e.must(table+"/describe", "{}"), &described))
	return described.Location
}

// sample is one round of one contender.
type sample struct {
	value  float64
	errors int
}

// burst is what clients that each send one request after another have seen.
type burst struct {
	millis []float64 // of those that succeeded
	errors int
	took   time.Duration
}

func (b *bench) load(clients int, request func(n int) error) burst {
	var (
		all  burst
		mu   sync.Mutex
		wg   sync.WaitGroup
		next atomic.Int64
	)
	start := time.Now()
	for range clients {
		wg.Go(func() {
			for time.Since(start) < b.burst {
				sent := time.Now()
				err := request(int(next.Add(1)))
				took := millis(time.Since(sent))
				mu.Lock()
				if err != nil {
					all.errors++
				} else {
					all.millis = append(all.millis, took)
				}
				mu.Unlock()
			}
		})
	}
	wg.Wait()
	all.took = time.Since(start)
	return all
}

// longer is for requests that take so long that few would fit in a burst.
func (b *bench) longer() *bench { return &bench{burst: 4 * b.burst} }

// latency measures the median of one client's requests.
func (b *bench) latency(request func(n int) error) func() sample {
	return func() sample {
		seen := b.load(1, request)
		return sample{median(seen.millis), seen.errors}
	}
}

// rate measures the requests that succeed in a second.
func (b *bench) rate(clients int, request func(n int) error) func() sample {
	return func() sample {
		seen := b.load(clients, request)
		return sample{float64(len(seen.millis)) / seen.took.Seconds(), seen.errors}
	}
}

func timed(work func()) sample {
	start := time.Now()
	work()
	return sample{value: millis(time.Since(start))}
}

func millis(d time.Duration) float64 { return d.Seconds() * 1000 }

func median(values []float64) float64 {
	if len(values) == 0 {
		panic("no request succeeded")
	}
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
