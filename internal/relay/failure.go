package relay

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"tollgate/internal/provider"
	"tollgate/internal/wire"
)

// A provider's 429 may not say how long to wait, and ours always does.
const (
	defaultProviderRetry = 5 * time.Second
	longestProviderRetry = 24 * time.Hour
)

func refuseBroken(err error) *wire.Error {
	what := "The connection to the provider failed before the answer was complete."
	switch {
	case errors.Is(err, provider.ErrPrivateAddress):
		return wire.Errorf(http.StatusBadRequest, "private_api_base", "The API base of your own provider key %v.", provider.ErrPrivateAddress)
	case errors.Is(err, errSilent):
		what = "The provider did not answer in time."
	case errors.Is(err, wire.ErrUnreadable):
		what = "The provider's reply could not be read."
	case errors.Is(err, errTooLarge), errors.Is(err, wire.ErrEventTooLarge):
		what = fmt.Sprintf("The provider's reply is larger than %d MB.", wire.MaxReplyBytes>>20)
	}
	return wire.Errorf(http.StatusBadGateway, "provider_error", "%s", what)
}

// refuseProviderError passes on an error about the client's request word for
// word, since clients match on its wording. Any other is the business of whoever
// owns the key.
func (x *exchange) refuseProviderError(status int, header http.Header, body []byte) *wire.Error {
	cause, _ := x.target.Account.Diagnose(status, body)
	switch {
	case cause == provider.BadRequest && status == http.StatusOK:
		return x.passOn(http.StatusBadRequest, body)
	case x.onOwnKey() && status < http.StatusBadRequest:
		return x.passOn(http.StatusBadGateway, body)
	case x.onOwnKey() && status == http.StatusTooManyRequests:
		refusal := x.passOn(status, body)
		refusal.RetryAfter = defaultProviderRetry
		if seconds, err := strconv.ParseUint(header.Get("Retry-After"), 10, 31); err == nil {
			refusal.RetryAfter = min(time.Duration(max(seconds, 1))*time.Second, longestProviderRetry)
		}
		return refusal
	case x.onOwnKey() || cause == provider.BadRequest:
		return x.passOn(status, body)
	}

	x.log().Error("a provider call failed", "cause", cause, "status", status)
	switch cause {
	case provider.Busy:
		return wire.Errorf(http.StatusServiceUnavailable, wire.CodeOverloaded, "The provider is overloaded. Please retry.")
	case provider.NoFunds:
		return wire.Errorf(http.StatusServiceUnavailable, "provider_unavailable", "The provider is unavailable.")
	default:
		return wire.Errorf(http.StatusBadGateway, "provider_error", "The provider failed to answer.")
	}
}

func (x *exchange) passOn(status int, body []byte) *wire.Error {
	body = x.target.Account.WithoutKey(body)
	said := wire.ReadProviderError(body)
	refusal := wire.Errorf(status, "provider_refused", "%s", cmp.Or(said.Message, "The provider refused the request."))
	if said.Standard {
		refusal.Verbatim = bytes.Clone(body)
	}
	return refusal
}
