package main

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
)

// relayVariable makes this program a relay to the metastore at the address in it.
const relayVariable = "BENCH_RELAY_TO"

// startRelay runs the least that an HTTP server can add to a Thrift call, in a process of its own as ours is.
func (b *bench) startRelay() endpoint {
	cmd := exec.Command(must(os.Executable()))
	cmd.Stderr, cmd.Env = os.Stderr, append(os.Environ(), relayVariable+"="+b.hive.Address)
	out := must(cmd.StdoutPipe())
	b.start(cmd)
	var relay endpoint
	must(fmt.Fscanln(out, &relay.url))
	return relay
}

// serveRelay serves one client at a time.
func serveRelay(metastore string) {
	hive, listener := thriftClient(metastore), must(net.Listen("tcp", "127.0.0.1:0"))
	fmt.Printf("http://%s\n", listener.Addr())
	check(http.Serve(listener, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { check(getDescribed(hive)) })))
}
