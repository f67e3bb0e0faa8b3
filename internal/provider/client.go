package provider

import (
	"bytes"
	"context"
	"net"
	"net/http"
	"strings"
	"time"

	"tollgate/internal/wire"
)

const (
	connectTimeout   = 10 * time.Second
	anthropicVersion = "2023-06-01"
)

// Client sends requests to providers over shared connections.
type Client struct{ open, guarded *http.Transport }

// NewClient makes a Client.
func NewClient() *Client { return &Client{open: NewTransport(), guarded: newGuardedTransport()} }

// NewTransport keeps enough idle connections that a busy gateway never redials.
func NewTransport() *http.Transport {
	return &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: connectTimeout}).DialContext,
		TLSHandshakeTimeout: connectTimeout,
		ForceAttemptHTTP2:   true,
		// Pings find a dead connection, which would otherwise take every new stream.
		HTTP2:               &http.HTTP2Config{SendPingTimeout: 30 * time.Second},
		MaxIdleConnsPerHost: 1024,
		IdleConnTimeout:     50 * time.Second,
		// A compressor would hold events back.
		DisableCompression: true,
	}
}

// Send posts a request for an answer.
func (c *Client) Send(ctx context.Context, to Provider, format wire.Format, body []byte, from http.Header) (*http.Response, error) {
	if to.Kind == Echo {
		return echo(ctx, format, body)
	}
	path := "/chat/completions"
	if format == wire.Anthropic {
		path = "/v1/messages"
	}
	return c.do(ctx, to, format, http.MethodPost, path, body, from)
}

// do sends on only Anthropic's version and betas of the client's headers: others
// could pick the operator's project or workspace. A redirect is not followed, so
// the key goes to no other address.
func (c *Client) do(ctx context.Context, to Provider, format wire.Format, method, path string, body []byte, from http.Header) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, strings.TrimRight(to.Base, "/")+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	defer lendBody(request, body)()
	header := request.Header
	header.Set("Content-Type", "application/json")
	header.Set("User-Agent", "tollgate")
	if format == wire.Anthropic {
		header.Set("X-Api-Key", to.Key)
		header.Set("Anthropic-Version", anthropicVersion)
		for _, name := range []string{"Anthropic-Version", "Anthropic-Beta"} {
			if values := from[name]; len(values) > 0 {
				header[name] = values
			}
		}
	} else if to.Key != "" {
		header.Set("Authorization", "Bearer "+to.Key)
	}
	if to.IsGuarded {
		return c.guarded.RoundTrip(request)
	}
	return c.open.RoundTrip(request)
}

// Close drops the idle connections.
func (c *Client) Close() {
	c.open.CloseIdleConnections()
	c.guarded.CloseIdleConnections()
}
