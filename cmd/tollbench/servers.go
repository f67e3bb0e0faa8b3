package main

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"sync"
	"time"

	"tollgate/internal/provider"
)

const (
	streamEvents = 200
	slowInterval = 250 * time.Millisecond

	usage  = `"usage":{"prompt_tokens":20,"completion_tokens":200,"total_tokens":220}`
	answer = `{"id":"chatcmpl-1","object":"chat.completion","model":"mock","choices":[{"index":0,` +
		`"message":{"role":"assistant","content":"A toll gate is where a road's users pay."},"finish_reason":"stop"}],` + usage + `}`
	chunk     = `data: {"id":"chatcmpl-1","object":"chat.completion.chunk","model":"mock","choices":`
	wordEvent = chunk + `[{"index":0,"delta":{"content":" word"},"finish_reason":null}]}` + "\n\n"
	streamEnd = chunk + `[{"index":0,"delta":{},"finish_reason":"stop"}]}` + "\n\n" + chunk + `[],` + usage + "}\n\ndata: [DONE]\n\n"
)

// serveRole prints its address, and serves until its standard input closes.
func serveRole(role, upstream string) error {
	var handler http.Handler = &mock{finish: make(chan struct{})}
	if role == "proxy" {
		target, err := url.Parse(upstream)
		if err != nil {
			return err
		}
		handler = bareProxy(target)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Printf("serving on http://%s\n", listener.Addr())
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // any end of it means that the parent is done
		os.Exit(0)
	}()
	return http.Serve(listener, handler)
}

// mock is a provider that takes no time to think.
type mock struct {
	// finish ends the slow streams.
	finish chan struct{}
	once   sync.Once
}

func (m *mock) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body) // the client reports any failure
	switch {
	case r.URL.Path == "/finish":
		m.once.Do(func() { close(m.finish) })
	case !bytes.Contains(body, []byte(`"stream":true`)):
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, answer)
	case bytes.Contains(body, []byte(slowMark)):
		m.streamSlowly(w, r)
	default:
		for range streamEvents {
			sendEvent(w, wordEvent)
		}
		sendEvent(w, streamEnd)
	}
}

func (m *mock) streamSlowly(w http.ResponseWriter, r *http.Request) {
	ticker := time.NewTicker(slowInterval)
	defer ticker.Stop()
	for {
		sendEvent(w, wordEvent)
		select {
		case <-ticker.C:
		case <-r.Context().Done():
			return
		case <-m.finish:
			sendEvent(w, streamEnd)
			return
		}
	}
}

func sendEvent(w http.ResponseWriter, event string) {
	w.Header()["Content-Type"] = eventStream
	_, _ = io.WriteString(w, event) // the client reports any failure
	w.(http.Flusher).Flush()
}

var eventStream = []string{"text/event-stream"}

// bareProxy is the baseline at its best: Tollgate's own transport, and pooled buffers.
func bareProxy(target *url.URL) http.Handler {
	proxy := &httputil.ReverseProxy{
		Rewrite:    func(r *httputil.ProxyRequest) { r.SetURL(target) },
		Transport:  provider.NewTransport(),
		BufferPool: &bufferPool{},
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Without this, a fast answer closes the request's body under the transport,
		// which then drops the connection.
		_ = http.NewResponseController(w).EnableFullDuplex()
		proxy.ServeHTTP(w, r)
	})
}

type bufferPool struct{ pool sync.Pool }

type buffer [32 << 10]byte

func (p *bufferPool) Get() []byte {
	if reused, ok := p.pool.Get().(*buffer); ok {
		return reused[:]
	}
	return new(buffer)[:]
}

func (p *bufferPool) Put(b []byte) { p.pool.Put((*buffer)(b)) }
