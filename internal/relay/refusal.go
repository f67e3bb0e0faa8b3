package relay

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"time"

	"tollgate/internal/catalog"
	"tollgate/internal/database"
	"tollgate/internal/fault"
	"tollgate/internal/ledger"
	"tollgate/internal/provider"
	"tollgate/internal/wire"
)

// heldRetryAfter is a guess at when another request's hold will be free.
const heldRetryAfter = 2 * time.Second

var (
	errNoKey = fault.New(fault.Unauthenticated, "The API key is missing. Send it as \"Authorization: Bearer\" or as x-api-key.")

	errDatabaseAway = wire.Errorf(http.StatusServiceUnavailable, "database_unavailable",
		"The gateway's database is unavailable. Nothing was charged. Please retry.")
	errShuttingDown = wire.Errorf(http.StatusServiceUnavailable, "shutting_down", "The gateway is shutting down. Please retry.")
)

// UnknownModel refuses a model that is not in the catalog.
func UnknownModel(name string) *wire.Error {
	return wire.Errorf(http.StatusNotFound, "model_not_found",
		"The model %s does not exist. GET /v1/models lists those that do.", wire.Quote(name))
}

// refuseKey answers 401 only for a key that is known to be bad.
func (r *Relay) refuseKey(err error) *wire.Error {
	if known, ok := errors.AsType[*fault.Error](err); ok && known.Code == fault.Unauthenticated {
		return wire.Errorf(http.StatusUnauthorized, "invalid_api_key", "%s", known.Message)
	}
	if !errors.Is(err, ledger.ErrUnavailable) && !database.IsUnavailable(err) {
		r.Logger.Error("a key could not be checked", "error", err)
	}
	return errDatabaseAway
}

func (r *Relay) refuseAdmission(err error, x *exchange, window ledger.Window) *wire.Error {
	if short, ok := errors.AsType[*ledger.FundsError](err); ok {
		return refuseFunds(short, x.isFriend())
	}
	switch {
	case errors.Is(err, ledger.ErrRateLimited):
		return refuseRate(window, x.isFriend())
	case errors.Is(err, ledger.ErrModelNotAllowed):
		return wire.Errorf(http.StatusForbidden, "model_not_allowed", "This key may not call the model %q.", x.model.ID)
	}
	return r.refuseKey(err)
}

func refuseRate(window ledger.Window, isFriend bool) *wire.Error {
	seconds := max((window.Wait+time.Second-1)/time.Second, 1)
	cause := "Rate limit exceeded."
	if isFriend {
		cause = fmt.Sprintf("Rate Limit Exceeded - Friend Key limit: %d RPM.", window.Limit)
	}
	refusal := wire.Errorf(http.StatusTooManyRequests, "rate_limit_exceeded", "%s Please retry after %d seconds.", cause, int64(seconds))
	refusal.RetryAfter = seconds * time.Second
	return refusal
}

// refuseFunds tells a friend no amount.
func refuseFunds(short *ledger.FundsError, isFriend bool) *wire.Error {
	refusal := &wire.Error{Status: http.StatusPaymentRequired, Code: "insufficient_credits"}
	if short.KeyLimit {
		refusal.Code = "key_limit_reached"
	}
	if short.OnlyHolds {
		refusal.RetryAfter = heldRetryAfter
	}
	switch {
	case isFriend && short.KeyLimit:
		refusal.Message = "This key's spend limit does not cover the request. Ask the owner of this key."
	case isFriend:
		refusal.Message = "Insufficient credits. Ask the owner of this key."
	case short.KeyLimit:
		refusal.Message = "This key's spend limit does not cover the request. Left of the limit: $" + short.Total.WholeCents().String()
	default:
		refusal.Message = "Insufficient credits. Current balance: $" + short.Total.WholeCents().String()
	}
	if !isFriend {
		refusal.Details = map[string]any{
			"amount_needed": short.Needed.String(), "amount_held": short.Held.String(), "max_tokens_that_fit": short.FittingCap,
		}
	}
	return refusal
}

// refuseRoute explains why no route of the model can take the format.
func refuseRoute(model *catalog.Model, format wire.Format) *wire.Error {
	keyless := model.Targets[0]
	for _, target := range model.Targets {
		if target.Account.Speaks(format) {
			keyless = target
			break
		}
	}
	if !keyless.Account.Usable() {
		return wire.Errorf(http.StatusServiceUnavailable, "no_provider_key",
			"The provider %q, which serves the model %q, has no API key.", keyless.Account.ID, model.ID)
	}
	other := wire.Anthropic
	if format == wire.Anthropic {
		other = wire.OpenAIChat
	}
	return wire.Errorf(http.StatusBadRequest, "wrong_format", "The model %q is served on %s, not on %s.", model.ID, other.Route(), format.Route())
}

func refuseBroken(err error) *wire.Error {
	what := "The connection to the provider failed before the answer was complete."
	switch {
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
// word, since clients match on its wording. Any other is the operator's business.
func (x *exchange) refuseProviderError(status int, body []byte) *wire.Error {
	cause, said := x.target.Account.Diagnose(status, body)
	if cause == provider.BadRequest {
		if status == http.StatusOK {
			status = http.StatusBadRequest
		}
		refusal := wire.Errorf(status, "provider_refused", "%s", cmp.Or(said.Message, "The provider refused the request."))
		if said.Standard {
			refusal.Verbatim = bytes.Clone(body)
		}
		return refusal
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
