// Package relay is the one path of every metered call: admit, forward, settle.
//
// Nothing reaches a provider before its hold is committed, and every hold is
// settled before the client gets the end of its answer.
package relay

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"time"

	"tollgate/internal/account"
	"tollgate/internal/catalog"
	"tollgate/internal/deployment"
	"tollgate/internal/id"
	"tollgate/internal/ledger"
	"tollgate/internal/ownkey"
	"tollgate/internal/provider"
	"tollgate/internal/report"
	"tollgate/internal/wire"
)

// Options configures a Relay.
type Options struct {
	Accounts  *account.Service
	Catalog   *catalog.Catalog
	Books     *ledger.Books
	Teller    *ledger.Teller
	OwnKeys   *ownkey.Service
	Reports   *report.Service
	Providers *provider.Client
	Mode      deployment.Mode
	Logger    *slog.Logger

	DatabaseTimeout time.Duration
	// ProviderTimeout is the longest silence of a provider, before or inside its reply.
	ProviderTimeout time.Duration
	// DrainTimeout is how long a reply is read on for its usage after its client has left.
	DrainTimeout time.Duration
}

// Relay carries calls to providers.
type Relay struct {
	Options
	// calls is the parent of every provider call. A client's context is not,
	// because some calls must outlive their client.
	calls context.Context
	abort context.CancelCauseFunc
}

// New makes a Relay.
func New(options Options) *Relay {
	calls, abort := context.WithCancelCause(context.Background())
	return &Relay{Options: options, calls: calls, abort: abort}
}

var errStopping = errors.New("the gateway is stopping")

// Abort cuts the calls that are still open. Each settles for what it has delivered.
func (r *Relay) Abort() { r.abort(errStopping) }

// Call is one request of a client.
type Call struct {
	ID     id.ID
	Key    account.KeyRef
	Format wire.Format
	Body   []byte
	Header http.Header
}

// Client is a front door's side of a call.
type Client interface {
	// SetWindow and SetCap come before anything is sent.
	SetWindow(ledger.Window)
	SetCap(tokens int64)
	// SendWhole delivers a reply that is not streamed.
	SendWhole(body []byte)
	// SendEvent may buffer until Flush. An error means that the client is gone.
	SendEvent(raw []byte) error
	Flush() error
}

// Identify finds the key of the first of a request's credentials that is one.
func (r *Relay) Identify(ctx context.Context, credentials ...string) (account.KeyRef, *wire.Error) {
	var err error = errNoKey
	for _, credential := range credentials {
		if credential == "" {
			continue
		}
		var key account.KeyRef
		if key, err = r.Accounts.Identify(ctx, credential, r.DatabaseTimeout); err == nil {
			return key, nil
		} else if !errors.Is(err, account.ErrKeyUnknown) {
			break
		}
	}
	return account.KeyRef{}, r.refuseKey(err)
}

// Models lists what the key can call, for an answer that forwards nothing.
func (r *Relay) Models(ctx context.Context, key account.KeyRef, client Client) ([]*Offer, *wire.Error) {
	standing, refusal := r.inspect(ctx, key, client)
	if refusal != nil {
		return nil, refusal
	}
	return Callable(r.offers(standing)), nil
}

// FormatFor is the format to call a model in, for a front door that can write either.
func (r *Relay) FormatFor(modelID string) wire.Format {
	if model, known := r.Catalog.Model(modelID); known {
		return model.Format()
	}
	return wire.OpenAIChat
}

// Refuse gives the answer to a bad request, unless its key deserves another.
func (r *Relay) Refuse(ctx context.Context, key account.KeyRef, client Client, refusal *wire.Error) *wire.Error {
	if _, worse := r.inspect(ctx, key, client); worse != nil {
		refusal = worse
	}
	r.Reports.CountRefusal(refusal.Code)
	return refusal
}

func (r *Relay) inspect(ctx context.Context, key account.KeyRef, client Client) (*ledger.Standing, *wire.Error) {
	standing, err := r.standing(ctx, key)
	if err != nil {
		return nil, r.refuseKey(err)
	}
	client.SetWindow(standing.Window)
	return standing, nil
}

// Serve carries one call. ctx ends when the client leaves. If it gives an error
// after events were sent, the front door must end the stream with it.
func (r *Relay) Serve(ctx context.Context, call Call, client Client) *wire.Error {
	x, refusal := r.prepare(call, client)
	if refusal != nil {
		return r.Refuse(ctx, call.Key, client, refusal)
	}
	if refusal := x.admit(ctx); refusal != nil {
		r.Reports.CountRefusal(refusal.Code)
		return refusal
	}
	// This also runs on a panic, which would otherwise leave the lease renewed for ever.
	defer x.settle(ledger.NotForwarded)

	if x.onOwnKey() {
		own, err := r.OwnKeys.Open(x.hold.OwnKey)
		if err != nil {
			r.Logger.Error("an own key could not be decrypted", "account", call.Key.AccountID, "error", err)
			return errOwnKeyUnreadable
		}
		x.target = x.model.OwnTarget(own)
		x.meter.target = x.target
	}
	if x.hold.CapSet && !x.isFriend() {
		client.SetCap(x.hold.Cap)
	}
	if ctx.Err() != nil {
		return nil
	}
	return x.forward(ctx)
}

// prepare reads the call and finds its model. It needs no database.
func (r *Relay) prepare(call Call, client Client) (*exchange, *wire.Error) {
	request, refusal := wire.ParseRequest(call.Format, call.Body)
	if refusal != nil {
		return nil, refusal
	}
	model, known := r.Catalog.Model(request.Model)
	switch {
	case !known:
		return nil, UnknownModel(request.Model)
	case model.Capability != catalog.Text:
		return nil, wire.Errorf(http.StatusBadRequest, "wrong_capability",
			"The model %q is an %s model, and cannot chat.", model.ID, model.Capability)
	}
	// Here only the request tells a cache write's lifetime, so a long one with no
	// price of its own would be a way to pay the lower price of plain input.
	if call.Format == wire.OpenAIChat && model.Price.CacheWriteLong == nil {
		request.CacheWriteLong = false
	}
	target, ok := model.TargetFor(call.Format)
	if !ok {
		return nil, wire.Errorf(http.StatusBadRequest, "wrong_format",
			"The model %q is served on %s, not on %s.", model.ID, model.Format().Route(), call.Format.Route())
	}
	return &exchange{
		relay: r, call: call, client: client, request: request, model: model, target: target,
		meter: newMeter(request, model, target),
	}, nil
}

func (x *exchange) admit(ctx context.Context) *wire.Error {
	onSystemKey := x.refuseSystemKey()
	hold, window, err := x.relay.Teller.Admit(ctx, ledger.Admission{
		RequestID: x.call.ID, Key: x.call.Key, Model: x.model.ID, ModelVersion: x.model.Version,
		Capability: x.model.Capability, TierRequired: x.model.TierRequired, Provider: x.target.Account.ID,
		OwnKeyProviders: x.model.OwnKeyProviders(x.call.Format), NeedsOwnKey: onSystemKey != nil,
		Demand: x.demand(), CountText: x.meter.boundText, Checkpoint: x.meter.checkpoint,
	})
	x.client.SetWindow(window)
	switch x.hold = hold; {
	case errors.Is(err, ledger.ErrNoOwnKey):
		return onSystemKey
	case err != nil:
		return x.refuseAdmission(err, window)
	}
	return nil
}

// refuseSystemKey says why the call cannot go out on the operator's key, if it cannot.
func (x *exchange) refuseSystemKey() *wire.Error {
	switch {
	case !x.model.Priced():
		return wire.Unpriced("The model " + wire.Quote(x.model.ID))
	case x.request.Restricted != nil:
		return x.request.Restricted
	case x.request.Searches > 0 && x.model.Price.PerSearch == nil:
		return wire.Unpriced(x.request.SearchField + " (web search) on the model " + wire.Quote(x.model.ID))
	case !x.target.Account.Usable():
		return wire.Errorf(http.StatusServiceUnavailable, "no_provider_key",
			"The provider %q, which serves the model %q, has no API key.", x.target.Account.ID, x.model.ID)
	}
	return nil
}
