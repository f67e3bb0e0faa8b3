package main

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

// script is what the provider does with a call.
type script int

const (
	answers         script = iota
	fails                  // with a 500
	stalls                 // halfway, for ever
	cuts                   // halfway
	reportsNonsense        // a negative count
	reportsNothing
	overruns // ignores the cap
)

const (
	// pieces is how many events an answer's words come in.
	pieces = 4
	// framingTokens is what the provider counts beyond a prompt's words.
	framingTokens = 8
	// floodBytes an event, which has no words, and floodEvents of them fill every buffer
	// on the way to a client that never reads.
	floodBytes, floodEvents = 64 << 10, 200
)

// fakeProvider speaks OpenAI's chat format and Anthropic's, and records what it did.
type fakeProvider struct{ history *history }

func (p fakeProvider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	_, tag, isCall := strings.Cut(string(body), `"call `)
	var number int
	if _, tagErr := fmt.Sscan(tag, &number); err != nil || !isCall || tagErr != nil {
		fmt.Fprint(w, `{"data":[]}`) // the test of a key, or a request that was cut short
		return
	}
	var c *call
	p.history.write(func() { c = p.history.calls[number] })
	if c.provider.sightings.Add(1) > 1 {
		http.Error(w, "seen before", http.StatusInternalServerError)
		return
	}
	c.provider.seenAt = time.Now()
	defer func() { c.provider.endedAt = time.Now() }()

	a := &answer{call: c, writer: w, request: r, dialect: chatDialect}
	if strings.HasSuffix(r.URL.Path, "/messages") {
		a.dialect = anthropicDialect
	}
	limit := cmp.Or(gjson.GetBytes(body, "max_completion_tokens").Int(), gjson.GetBytes(body, "max_tokens").Int(), c.answerWords)
	a.used = usage{input: c.promptWords + framingTokens - c.cachedWords, cacheRead: c.cachedWords, output: min(c.answerWords, limit)}
	if c.script == overruns {
		a.used.output = limit + c.answerWords
	}
	switch {
	case c.script == fails:
		http.Error(w, `{"error":{"message":"The server had an error."}}`, http.StatusInternalServerError)
	case c.stream:
		a.stream()
	default:
		a.whole()
	}
}

// dialect has a format's messages, as formats for fmt.
type dialect struct {
	usage                          func(usage) string
	whole, opening, delta, closing string
}

var chatDialect = dialect{
	usage: func(u usage) string {
		return fmt.Sprintf(`,"usage":{"prompt_tokens":%d,"completion_tokens":%d,"prompt_tokens_details":{"cached_tokens":%d}}`, u.input+u.cacheRead, u.output, u.cacheRead)
	},
	whole:   `{"id":"c","object":"chat.completion","choices":[{"index":0,"message":{"role":"assistant","content":%q},"finish_reason":"stop"}]%s}`,
	opening: `data: {"id":"c","choices":[{"index":0,"delta":{"role":"assistant","content":""}}]}%.0s` + "\n\n",
	delta:   `data: {"id":"c","choices":[{"index":0,"delta":{"content":%q}}],"obfuscation":%q}` + "\n\n",
	closing: `data: {"id":"c","choices":[{"index":0,"delta":{},"finish_reason":"stop"}]}` + "\n\n" +
		`data: {"id":"c","choices":[]%s}` + "\n\ndata: [DONE]\n\n",
}

var anthropicDialect = dialect{
	usage: func(u usage) string {
		return fmt.Sprintf(`,"usage":{"input_tokens":%d,"cache_read_input_tokens":%d,"output_tokens":%d}`, u.input, u.cacheRead, u.output)
	},
	whole: `{"id":"m","type":"message","role":"assistant","content":[{"type":"text","text":%q}],"stop_reason":"end_turn"%s}`,
	opening: event("message_start", `,"message":{"id":"m","type":"message","role":"assistant","content":[]%s}`) +
		event("content_block_start", `,"index":0,"content_block":{"type":"text","text":""}`),
	delta: event("content_block_delta", `,"index":0,"delta":{"type":"text_delta","text":%q},"obfuscation":%q`),
	closing: event("content_block_stop", `,"index":0`) + event("message_delta", `,"delta":{"stop_reason":"end_turn"}%s`) +
		event("message_stop", ""),
}

func event(name, fields string) string {
	return "event: " + name + "\ndata: {\"type\":\"" + name + "\"" + fields + "}\n\n"
}

type answer struct {
	*call
	dialect dialect
	writer  http.ResponseWriter
	request *http.Request
	used    usage
}

// report gives the usage field that ends the answer.
func (a *answer) report() string {
	switch a.script {
	case reportsNothing:
		return ""
	case reportsNonsense:
		return a.dialect.usage(usage{input: a.used.input, cacheRead: a.used.cacheRead, output: -500})
	default:
		a.provider.reported = &a.used
		return a.dialect.usage(a.used)
	}
}

// breakOff does not return if the script ends the answer here.
func (a *answer) breakOff() {
	if a.script == stalls {
		<-a.request.Context().Done()
	}
	if a.script == stalls || a.script == cuts {
		panic(http.ErrAbortHandler)
	}
}

func (a *answer) words(count int64) string {
	a.provider.words += count
	return strings.Repeat(word, int(count))
}

func (a *answer) whole() {
	sleep(a.request.Context(), pieces*a.pace)
	a.breakOff()
	a.writer.Header().Set("Content-Type", "application/json")
	fmt.Fprintf(a.writer, a.dialect.whole, a.words(a.used.output), a.report())
}

func (a *answer) stream() {
	a.writer.Header().Set("Content-Type", "text/event-stream")
	fmt.Fprintf(a.writer, a.dialect.opening, a.dialect.usage(usage{input: a.used.input, cacheRead: a.used.cacheRead, output: 1}))
	for piece := range int64(pieces) {
		if piece == pieces/2 {
			a.breakOff()
		}
		fmt.Fprintf(a.writer, a.dialect.delta, a.words(a.used.output*(piece+1)/pieces-a.provider.words), "")
		for i := 0; a.habit == neverReads && piece == 0 && i < floodEvents; i++ {
			fmt.Fprintf(a.writer, a.dialect.delta, "", strings.Repeat("x", floodBytes))
		}
		_ = http.NewResponseController(a.writer).Flush() // a gateway that has gone ends the context
		if sleep(a.request.Context(), a.pace); a.request.Context().Err() != nil {
			return
		}
	}
	fmt.Fprintf(a.writer, a.dialect.closing, a.report())
}
