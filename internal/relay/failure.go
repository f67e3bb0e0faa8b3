package relay

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"tollgate/internal/capacity"
	"tollgate/internal/ledger"
	"tollgate/internal/provider"
	"tollgate/internal/wire"
)

// A provider's 429 may not say how long to wait, and ours always does.
const (
	defaultProviderRetry = 5 * time.Second
	longestProviderRetry = 24 * time.Hour
)

// failure is how an attempt ended without a whole answer.
type failure struct {
	refusal *wire.Error
	// cause is empty where the route is not to blame, and neither is the request.
	cause provider.Cause
	// status and retryAfter are the provider's, and err is why it could not be read.
	status     int
	retryAfter time.Duration
	err        error
	// isBilled is set when the client pays though nothing has reached it.
	isBilled bool
}

// isRoutes reports whether another route could do better.
func (f *failure) isRoutes() bool { return f.cause != "" && f.cause != provider.BadRequest }

// broke ends an attempt whose provider could not be read to the end.
func (a *attempt) broke(err error) *failure {
	if cause := context.Cause(a.calling); cause != nil {
		err = cause
	}
	failed := &failure{refusal: refuseBroken(err), cause: provider.NoConnection, err: err}
	switch {
	case errors.Is(err, errClientLeft):
		a.settle(ledger.ClientLeft, a.bill())
		return nil
	case errors.Is(err, errStopping):
		return &failure{refusal: errShuttingDown}
	case errors.Is(err, capacity.ErrNodeFull), errors.Is(err, capacity.ErrCallerFull):
		return &failure{refusal: refuseLoad(err)}
	case errors.Is(err, errSilent):
		failed.cause = provider.TimedOut
	case errors.Is(err, wire.ErrUnreadable), errors.Is(err, wire.ErrEventTooLarge):
		failed.cause = provider.Unreadable
	}
	return failed
}

// untranslatable ends an attempt whose answer the client's format cannot carry. That
// comes of what the model wrote for this request, so the route is not to blame.
func (a *attempt) untranslatable(err error) *failure {
	a.log().Warn("a reply could not be given in the client's format", "error", err)
	return &failure{refusal: wire.Errorf(http.StatusBadGateway, "provider_error", "The provider's reply could not be read: %v.", err)}
}

// providerFailed ends an attempt with the provider's error.
func (a *attempt) providerFailed(status int, header http.Header, body []byte) *failure {
	failed := &failure{status: status}
	failed.cause, _ = a.target.Account.Diagnose(status, body)
	if seconds, err := strconv.ParseUint(header.Get("Retry-After"), 10, 31); err == nil {
		failed.retryAfter = min(time.Duration(max(seconds, 1))*time.Second, longestProviderRetry)
	}
	failed.refusal = a.refuseProviderError(failed, body)
	return failed
}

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
func (a *attempt) refuseProviderError(failed *failure, body []byte) *wire.Error {
	switch cause, status := failed.cause, failed.status; {
	case cause == provider.BadRequest && status == http.StatusOK:
		return passOn(a.target.Account, http.StatusBadRequest, body)
	case a.onOwnKey() && status < http.StatusBadRequest:
		return passOn(a.target.Account, http.StatusBadGateway, body)
	case a.onOwnKey() && status == http.StatusTooManyRequests:
		refusal := passOn(a.target.Account, status, body)
		refusal.RetryAfter = cmp.Or(failed.retryAfter, defaultProviderRetry)
		return refusal
	case a.onOwnKey() || cause == provider.BadRequest:
		return passOn(a.target.Account, status, body)
	}

	switch failed.cause {
	case provider.Busy:
		return wire.Errorf(http.StatusServiceUnavailable, wire.CodeOverloaded, "The provider is overloaded. Please retry.")
	case provider.NoFunds:
		return wire.Errorf(http.StatusServiceUnavailable, "provider_unavailable", "The provider is unavailable.")
	default:
		return wire.Errorf(http.StatusBadGateway, "provider_error", "The provider failed to answer.")
	}
}

func passOn(from provider.Provider, status int, body []byte) *wire.Error {
	body = from.WithoutKey(body)
	said := wire.ReadProviderError(body)
	refusal := wire.Errorf(status, "provider_refused", "%s", cmp.Or(said.Message, "The provider refused the request."))
	if said.Standard {
		refusal.Verbatim = bytes.Clone(body)
	}
	return refusal
}
