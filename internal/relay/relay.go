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
	"tollgate/internal/id"
	"tollgate/internal/ledger"
	"tollgate/internal/provider"
	"tollgate/internal/wire"
)

// Options configures a Relay.
type Options struct {
	Accounts *account.Service
	Catalog  *catalog.Catalog
	Teller   *ledger.Teller
	Logger   *slog.Logger

	DatabaseTimeout time.Duration
	// ProviderTimeout is the longest silence of a provider, before or inside its reply.
	ProviderTimeout time.Duration
	// DrainTimeout is how long a reply is read on for its usage after its client has left.
	DrainTimeout time.Duration
}

// Relay carries calls to providers.
type Relay struct {
	Options
	providers *provider.Client
	// calls is the parent of every provider call. A client's context is not,
	// because some calls must outlive their client.
	calls context.Context
	abort context.CancelCauseFunc
}

// New makes a Relay.
func New(options Options) *Relay {
	calls, abort := context.WithCancelCause(context.Background())
	return &Relay{Options: options, providers: provider.NewClient(), calls: calls, abort: abort}
}

var errStopping = errors.New("the gateway is stopping")

// Abort cuts the calls that are still open. Each settles for what it has delivered.
func (r *Relay) Abort() {
	r.abort(errStopping)
	r.providers.Close()
}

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

// Inspect checks a key for an answer that forwards nothing. It gives the models
// that the key can call.
func (r *Relay) Inspect(ctx context.Context, key account.KeyRef, client Client) ([]*catalog.Model, *wire.Error) {
	status, refusal := r.inspect(ctx, key, client)
	if refusal != nil {
		return nil, refusal
	}
	return r.Catalog.Usable(status.Models), nil
}

// Refuse gives the answer to a bad request, unless its key deserves another.
func (r *Relay) Refuse(ctx context.Context, key account.KeyRef, client Client, refusal *wire.Error) *wire.Error {
	if _, worse := r.inspect(ctx, key, client); worse != nil {
		return worse
	}
	return refusal
}

func (r *Relay) inspect(ctx context.Context, key account.KeyRef, client Client) (ledger.KeyStatus, *wire.Error) {
	status, err := r.Teller.Inspect(ctx, key)
	if err != nil {
		return status, r.refuseKey(err)
	}
	client.SetWindow(status.Window)
	return status, nil
}

// Serve carries one call. ctx ends when the client leaves. If it gives an error
// after events were sent, the front door must end the stream with it.
func (r *Relay) Serve(ctx context.Context, call Call, client Client) *wire.Error {
	x, refusal := r.prepare(call, client)
	if refusal != nil {
		return r.Refuse(ctx, call.Key, client, refusal)
	}

	hold, window, err := r.Teller.Admit(ctx, ledger.Admission{
		RequestID: call.ID, Key: call.Key, Model: x.model.ID, ModelVersion: x.model.Version,
		Capability: x.model.Capability, Provider: x.target.Account.ID,
		Demand: x.demand(), CountText: x.meter.boundText, Checkpoint: x.meter.checkpoint,
	})
	client.SetWindow(window)
	if err != nil {
		return r.refuseAdmission(err, x, window)
	}
	x.hold = hold
	// This also runs on a panic, which would otherwise leave the lease renewed for ever.
	defer x.settle(ledger.NotForwarded)

	if hold.CapSet && !x.isFriend() {
		client.SetCap(hold.Cap)
	}
	if ctx.Err() != nil {
		return nil
	}
	return x.forward(ctx)
}

// prepare reads the call and finds its route. It needs no database.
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
	case !model.Priced():
		return nil, wire.Unpriced("The model " + wire.Quote(model.ID))
	case request.Restricted != nil:
		return nil, request.Restricted
	case request.Searches > 0 && model.Price.PerSearch == nil:
		return nil, wire.Unpriced(request.SearchField + " (web search) on the model " + wire.Quote(model.ID))
	}
	target, ok := model.TargetFor(call.Format)
	if !ok {
		return nil, refuseRoute(model, call.Format)
	}
	return &exchange{
		relay: r, call: call, client: client, request: request, model: model, target: target,
		meter: newMeter(request, model, target),
	}, nil
}
