package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	slowMark = "Take your time."
	prompt   = `"max_tokens":256,"messages":[{"role":"user","content":"Say in one sentence what a toll gate is. `
	chat     = `{"model":"bench",` + prompt + `"}]}`
	stream   = `{"model":"bench","stream":true,"stream_options":{"include_usage":true},` + prompt + `"}]}`
	// translated is the same stream for an Anthropic client.
	translated = `{"model":"bench","stream":true,` + prompt + `"}]}`

	answerTimeout = 30 * time.Second
)

// client is one connection. It sends prepared bytes, because a full HTTP client
// would take CPU from the servers and make them look more alike.
type client struct {
	conn   net.Conn
	reader *bufio.Reader
}

func dial(url string, until time.Time) (*client, error) {
	conn, err := net.Dial("tcp", strings.TrimPrefix(url, "http://"))
	if err != nil {
		return nil, err
	}
	return &client{conn: conn, reader: bufio.NewReader(conn)}, conn.SetDeadline(until.Add(answerTimeout))
}

func prepare(keys []string, body string) (requests [][]byte) {
	path := "/v1/chat/completions"
	if body == translated {
		path = "/v1/messages"
	}
	for _, key := range keys {
		requests = append(requests, fmt.Appendf(nil, "POST %s HTTP/1.1\r\nHost: bench\r\nAuthorization: Bearer %s\r\n"+
			"Content-Type: application/json\r\nContent-Length: %d\r\n\r\n%s", path, key, len(body), body))
	}
	return requests
}

// exchange calls begun once the answer has begun, copies it, and gives its length.
func (c *client) exchange(request []byte, to io.Writer, begun func()) (int64, error) {
	if _, err := c.conn.Write(request); err != nil {
		return 0, err
	}
	response, err := http.ReadResponse(c.reader, nil)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		said, _ := io.ReadAll(response.Body) // the status is enough to go on
		return 0, fmt.Errorf("%s: %s", response.Status, said)
	}
	begun()
	return io.Copy(to, response.Body)
}

// translatedBytes checks one translated stream, and gives the length that all must have.
func translatedBytes(url string, request []byte) (int64, error) {
	c, err := dial(url, time.Now())
	if err != nil {
		return 0, err
	}
	defer c.conn.Close()
	var got strings.Builder
	size, err := c.exchange(request, &got, func() {})
	if err == nil && (strings.Count(got.String(), `" word"`) != streamEvents || !strings.Contains(got.String(), "event: message_stop")) {
		err = errors.New("a translated stream was not whole")
	}
	return size, err
}

// turn is what one server did in one go.
type turn struct {
	latencies []time.Duration // in order
	rate      float64
}

// takeTurn sends requests back to back. Any answer but the mock's whole one fails it.
func takeTurn(ctx context.Context, url string, requests [][]byte, wantBytes int64, o options) (turn, error) {
	start := time.Now()
	latencies, errs := make([][]time.Duration, o.connections), make([]error, o.connections)
	var all sync.WaitGroup
	for index := range o.connections {
		all.Go(func() {
			c, err := dial(url, start.Add(o.turn))
			if errs[index] = err; err != nil {
				return
			}
			defer c.conn.Close()
			for next := index; errs[index] == nil && ctx.Err() == nil && time.Since(start) < o.turn; next += o.connections {
				sent := time.Now()
				size, err := c.exchange(requests[next%len(requests)], io.Discard, func() {})
				if err == nil && size != wantBytes {
					err = fmt.Errorf("an answer had %d bytes, not %d", size, wantBytes)
				}
				latencies[index], errs[index] = append(latencies[index], time.Since(sent)), err
			}
		})
	}
	all.Wait()
	t := turn{latencies: slices.Concat(latencies...)}
	t.rate = float64(len(t.latencies)) / time.Since(start).Seconds()
	slices.Sort(t.latencies)
	return t, errors.Join(ctx.Err(), cmp.Or(errs...))
}
