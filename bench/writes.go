package main

import (
	"os"
	"sync/atomic"
	"syscall"
)

// appending measures 32 clients on a new table, and checks that it holds just what was acknowledged.
func (b *bench) appending(e endpoint) func() sample {
	const table = "/v1/table/bench$appended"
	ten := rows(0, 10)
	return func() sample {
		check(e.upload(table+"/create", ten))
		var acknowledged atomic.Int64
		seen := b.longer().rate(32, func(int) error {
			err := e.upload(table+"/insert", ten)
			if err == nil {
				acknowledged.Add(1)
			}
			return err
		})()
		expect("rows after the appends", 10+10*int(acknowledged.Load()), e.count(table))
		e.must(table+"/drop", "{}")
		return seen
	}
}

func appends(b *bench) {
	b.compareIn(slowRounds+2, "32 clients inserting 10 rows each", perSecond, b.appending(b.ours.endpoint),
		peer{name: "reference", run: b.appending(b.reference), faster: 10})
}

func bulk(b *bench) {
	const table, size = "/v1/table/bench$bulk", 1_000_000
	payload, file := rows(0, size), b.dir+"/bulk.arrows"
	check(os.WriteFile(file, payload, 0o600))
	defer func() { _ = os.Remove(file) }()
	for _, op := range []string{"create", "insert"} {
		before := map[string]int{"insert": 10}[op]
		on := func(e endpoint) func() sample {
			return func() sample {
				if before > 0 {
					check(e.upload(table+"/create", rows(0, before)))
				}
				syscall.Sync() // so that nobody pays for the one before
				took := timed(func() { check(e.upload(table+"/"+op, payload)) })
				expect("rows after the upload", before+size, e.count(table))
				e.must(table+"/drop", "{}")
				return took
			}
		}
		b.compareIn(slowRounds+2, "520 MB "+op, inMillis, on(b.ours.endpoint),
			peer{name: "reference", run: on(b.reference), faster: 1.5},
			peer{name: "in-process", within: 1.25, run: func() sample {
				return sample{value: call[float64](b.limit, "write_millis", file, b.dir+"/limit.lance", before)}
			}})
	}
}
