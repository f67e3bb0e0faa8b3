package provider

import (
	"bytes"
	"net/http"
	"regexp"

	"tollgate/internal/secret"
	"tollgate/internal/wire"
)

// Cause is whose problem a provider's error is.
type Cause string

// The causes. Only BadRequest is the client's to read.
const (
	BadRequest Cause = "bad request"
	BadKey     Cause = "key refused"
	NoFunds    Cause = "account out of funds"
	BadAddress Cause = "wrong address"
	Busy       Cause = "busy"
	Broken     Cause = "failed"

	// These come with no error of the provider's.
	NoConnection Cause = "connection failed"
	TimedOut     Cause = "timed out"
	Unreadable   Cause = "reply unreadable"
)

// The status does not show the cause: Anthropic and DashScope answer 400 to an
// empty account, xAI to a bad key, and OpenAI and ZhipuAI use 429 for no funds.
// Messages are matched by phrase, because they also quote the client's own words.
var (
	aboutFunds = signs{
		label: regexp.MustCompile(`(?i)billing|arrearage|overdue|insufficient_quota|\b1113\b`),
		message: regexp.MustCompile(`(?i)credit balance|good standing|insufficient (balance|credits|funds)|` +
			`(spend|spending|usage|billing|hard) (limit|cap)|current quota|余额|欠费`),
	}
	aboutKey = signs{
		label: regexp.MustCompile(`(?i)authentication|invalid_?api_?key|permission|unauthorized`),
		message: regexp.MustCompile(`(?i)(incorrect|invalid|missing|expired|revoked) (x-)?api[ -]key|` +
			`api[ -]key (is |has )?(not valid|invalid|expired|provided)|(your|this) (organization|workspace|account)`),
	}
	aboutAddress = regexp.MustCompile(`(?i)^\s*(not found\.?)?\s*$|invalid url|unknown (request )?url|page not found|no route`)
	aboutLoad    = regexp.MustCompile(`(?i)overloaded|rate_?limit`)
)

type signs struct{ label, message *regexp.Regexp }

func (s signs) in(said wire.ProviderError) bool {
	return s.label.MatchString(said.Type+" "+said.Code) || s.message.MatchString(said.Message)
}

// Diagnose reads a provider's error. Status 200 stands for one inside a reply.
func (p Provider) Diagnose(status int, body []byte) (Cause, wire.ProviderError) {
	said := wire.ReadProviderError(body)
	const statusOverloaded = 529
	switch {
	case status == http.StatusPaymentRequired || aboutFunds.in(said):
		return NoFunds, said
	case status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable ||
		status == statusOverloaded || aboutLoad.MatchString(said.Type+" "+said.Code):
		return Busy, said
	case status >= http.StatusInternalServerError:
		return Broken, said
	case status == http.StatusUnauthorized || status == http.StatusForbidden || aboutKey.in(said) || p.keyIsIn(body):
		return BadKey, said
	}
	switch status {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return BadRequest, said
	case http.StatusNotFound:
		if !aboutAddress.MatchString(said.Message) {
			return BadRequest, said
		}
	case http.StatusOK:
		if said.Type == "invalid_request_error" || said.Code == "context_length_exceeded" || said.Code == "invalid_prompt" {
			return BadRequest, said
		}
		return Broken, said
	case http.StatusRequestTimeout, http.StatusConflict:
		return Broken, said
	}
	return BadAddress, said
}

// WithoutKey masks the key wherever a reply repeats it.
func (p Provider) WithoutKey(body []byte) []byte {
	if !p.keyIsIn(body) {
		return body
	}
	return bytes.ReplaceAll(body, []byte(p.Key), []byte(secret.Mask(p.Key)))
}

// keyIsIn passes over a placeholder key, which could be any short word.
func (p Provider) keyIsIn(body []byte) bool {
	const shortestSecret = 8
	return len(p.Key) >= shortestSecret && bytes.Contains(body, []byte(p.Key))
}
