package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// word is one token to tiktoken, and to the fake provider.
const word = " word"

// habit is how a client treats its answer.
type habit int

const (
	reads        habit = iota
	leavesMidway       // after the first words
	isImpatient        // leaves after a moment, perhaps before any reply
	neverReads
)

func (c *call) request(ctx context.Context) (*http.Request, error) {
	path, extra := "/v1/chat/completions", ""
	if c.anthropic {
		path = "/v1/messages"
	}
	if c.cap > 0 {
		extra = fmt.Sprintf(`,"max_tokens":%d`, c.cap)
	}
	body := fmt.Sprintf(`{"model":%q,"stream":%t%s,"messages":[{"role":"user","content":"call %d%s"}]}`,
		modelID(c.model), c.stream, extra, c.number, strings.Repeat(word, int(c.promptWords)))
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.process.URL+path, strings.NewReader(body))
	if err == nil {
		request.Header = http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + c.key.secret}}
	}
	return request, err
}

// send records what the client saw. The end of the run cuts only a client that never reads.
func (c *call) send(running context.Context, client *http.Client) {
	stayFor := 2 * patience
	if c.habit == isImpatient {
		stayFor = c.stayFor
	}
	ctx, leave := context.WithTimeout(context.Background(), stayFor)
	defer leave()
	seen := &c.client
	defer func() { seen.endedAt, seen.left = time.Now(), ctx.Err() != nil }()
	request, err := c.request(ctx)
	if err != nil {
		return
	}
	response, err := client.Do(request)
	if err != nil {
		return
	}
	defer response.Body.Close()
	seen.status, seen.requestID = response.StatusCode, response.Header.Get("X-Request-Id")
	if c.habit == neverReads && seen.status == http.StatusOK {
		sleep(running, c.stayFor)
		leave()
		return
	}

	var ended, failed bool
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		line := lines.Bytes()
		seen.words += int64(bytes.Count(line, []byte(word)))
		ended = ended || bytes.Contains(line, []byte("[DONE]")) || bytes.Contains(line, []byte("message_stop"))
		failed = failed || bytes.Contains(line, []byte(`"error":{`))
		if c.habit == leavesMidway && c.stream && seen.words > 0 {
			leave()
			return
		}
	}
	seen.complete = seen.status == http.StatusOK && !failed && (ended || !c.stream && lines.Err() == nil)
	if passedAt := c.process.node.passedAt.Load(); seen.complete && (passedAt == nil || passedAt.Before(c.sentAt)) {
		c.process.node.passedAt.Store(&c.sentAt)
	}
}
