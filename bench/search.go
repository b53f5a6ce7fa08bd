package main

import (
	"encoding/json"
	"fmt"
	"strings"
)

const (
	queries   = 64
	probes    = 20
	usualRows = 200_000
)

// searched is one indexed table that all contenders read: the very same files.
type searched struct {
	path, location string
	options        map[string]string
	size           int
	vectors        [][]float32
	bodies         []string
}

func newSearched(path string, size int) searched {
	t := searched{path: path, size: size}
	for n := range queries {
		t.vectors = append(t.vectors, vector(-1-n))
		t.bodies = append(t.bodies, fmt.Sprintf(`{"k":10,"nprobes":%d,"vector_column":"vector","vector":{"single_vector":%s}}`,
			probes, must(json.Marshal(t.vectors[n]))))
	}
	return t
}

func (t searched) index(e endpoint) {
	e.must(t.path+"/create_index", fmt.Sprintf(
		`{"column":"vector","index_type":"IVF_PQ","num_partitions":%d,"num_sub_vectors":16,"max_iterations":10}`, max(t.size/800, 1)))
	e.must(t.path+"/create_scalar_index", `{"column":"id","index_type":"BTREE"}`)
}

// sharedTable has the reference server say where the table goes, and registers that with ours.
func (b *bench) sharedTable(ours, reference endpoint, name string, size int, options map[string]string) searched {
	t := newSearched("/v1/table/bench$"+name, size)
	check(reference.upload(t.path+"/create", rows(0, usualRows)))
	t.location, t.options = strings.TrimPrefix(reference.location(t.path), "file://"), options
	ours.must(t.path+"/register", fmt.Sprintf(`{"location":%q}`, t.location))
	if size > usualRows {
		check(ours.upload(t.path+"/insert", rows(usualRows, size)))
	}
	t.index(ours)
	want := call[[][]int64](b.limit, "neighbours", t.location, options, t.vectors, probes)
	for _, e := range []endpoint{ours, reference} {
		for n, body := range t.bodies {
			expect("neighbours", fmt.Sprint(want[n]), fmt.Sprint(idsOf(e.must(t.path+"/query", body))))
		}
		expect("lookup", "[7]", fmt.Sprint(idsOf(e.must(t.path+"/query", lookupOf(7)))))
		expect("count", size, e.count(t.path))
	}
	return t
}

func (t searched) search(e endpoint) func(int) error {
	return func(n int) error { return e.post(t.path+"/query", t.bodies[n%queries]) }
}

func (t searched) lookup(e endpoint) func(int) error {
	return func(n int) error { return e.post(t.path+"/query", lookupOf(n%queries*7919%t.size)) }
}

func (t searched) count(e endpoint) func(int) error {
	return func(int) error { return e.post(t.path+"/count_rows", "{}") }
}

func lookupOf(id int) string { return fmt.Sprintf(`{"k":10,"vector":{},"filter":"id = %d"}`, id) }

func (b *bench) inProcess(t searched) func() sample {
	return func() sample {
		return sample{value: call[float64](b.limit, "search_millis", t.location, t.options, t.vectors, probes, b.burst.Seconds())}
	}
}

func search(b *bench) {
	ours, reference := b.ours.endpoint, b.reference
	t := b.sharedTable(ours, reference, "vectors", usualRows, nil)
	b.compare("top-10 search in 200,000 rows, 1 client", inMillis, b.latency(t.search(ours)),
		peer{name: "reference", run: b.latency(t.search(reference)), faster: 2},
		peer{name: "in-process", run: b.inProcess(t), within: 1.25})
	b.compare("top-10 search, 8 clients", perSecond, b.rate(8, t.search(ours)),
		peer{name: "reference", run: b.rate(8, t.search(reference)), faster: 1.5})
	b.compare("lookup by indexed id", inMillis, b.latency(t.lookup(ours)),
		peer{name: "reference", run: b.latency(t.lookup(reference)), faster: 2})
	b.compare("count_rows", inMillis, b.latency(t.count(ours)),
		peer{name: "reference", run: b.latency(t.count(reference)), faster: 2})
}

// workers shows what Python's lock costs, with the small reads in which it has the largest share.
func workers(b *bench) {
	// Enough tables for each worker to get some: they are dealt by a hash.
	tables := make([]searched, 16)
	for n := range tables {
		tables[n] = newSearched(fmt.Sprintf("/v1/table/bench$busy%d", n), 10_000)
		check(b.ours.upload(tables[n].path+"/create", rows(0, tables[n].size)))
		tables[n].index(b.ours.endpoint)
	}
	two := b.serve("--auto-optimize", "off", "--engine-workers", "2")
	defer two.stop()
	compare := func(work string, read func(searched, endpoint) func(int) error) {
		on := func(e endpoint) func() sample {
			return b.rate(8, func(n int) error { return read(tables[n%len(tables)], e)(n / len(tables)) })
		}
		b.compare(work+" in 16 tables, 8 clients, 2 workers", perSecond, on(two.endpoint), peer{name: "1 worker", run: on(b.ours.endpoint)})
	}
	compare("search", searched.search)
	compare("lookup", searched.lookup)
	compare("count_rows", searched.count)
}
