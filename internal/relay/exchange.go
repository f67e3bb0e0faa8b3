package relay

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"tollgate/internal/account"
	"tollgate/internal/catalog"
	"tollgate/internal/ledger"
	"tollgate/internal/wire"
)

const (
	maxErrorBytes = 1 << 20
	// estimateTimeout bounds the counting for one estimate. The rest is extrapolated.
	estimateTimeout = 5 * time.Second
)

var (
	errClientLeft = errors.New("the client left")
	errSilent     = errors.New("the provider went silent")
	errTooLarge   = errors.New("the reply is too large")
)

// exchange is one call, from its admission to its settlement.
type exchange struct {
	relay   *Relay
	call    Call
	client  Client
	request *wire.Request
	model   *catalog.Model
	target  *catalog.Target
	meter   *meter
	hold    *ledger.Hold

	upstream context.Context
	cancel   context.CancelCauseFunc
	silence  *time.Timer
	leaving  sync.Once
	left     atomic.Bool
	settled  bool
}

func (x *exchange) isFriend() bool { return x.call.Key.Kind == account.FriendKey }

func (x *exchange) onOwnKey() bool { return x.hold.OwnKey != nil }

func (x *exchange) forward(ctx context.Context) *wire.Error {
	x.upstream, x.cancel = context.WithCancelCause(x.relay.calls)
	defer x.cancel(nil)
	defer context.AfterFunc(ctx, x.clientLeft)()
	x.silence = time.AfterFunc(x.relay.ProviderTimeout, func() { x.cancel(errSilent) })
	defer x.silence.Stop()

	body := x.request.Rewrite(wire.Upstream{
		Dialect: x.target.Habits.Dialect, Model: x.target.UpstreamModel,
		Cap: x.hold.Cap, HasCap: x.hold.CapSet || x.request.HasCap,
	})
	response, err := x.relay.Providers.Send(x.upstream, x.target.Account, x.call.Format, body, x.call.Header)
	if err != nil {
		return x.broke(err)
	}
	defer response.Body.Close()

	switch {
	case response.StatusCode != http.StatusOK:
		said, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorBytes)) // the status is enough to go on
		return x.providerFailed(response.StatusCode, response.Header, said)
	// Some providers answer a request for a stream with one JSON body, often an error.
	case x.request.Stream && !strings.HasPrefix(response.Header.Get("Content-Type"), "application/json"):
		return x.stream(response.Body)
	}
	return x.whole(response)
}

// clientLeft cancels the provider's call, unless the bill would then miss what
// the provider charges: its usage is about to come, or has parts that no count can see.
func (x *exchange) clientLeft() {
	x.leaving.Do(func() {
		unseen := x.model.ReasonsUnseen || x.request.Searches > 0 || x.request.Compacts
		if unseen && !x.onOwnKey() || with(x.meter, (*wire.Reply).Finished) {
			drain := time.AfterFunc(x.relay.DrainTimeout, func() { x.cancel(errClientLeft) })
			context.AfterFunc(x.upstream, func() { drain.Stop() })
		} else {
			x.cancel(errClientLeft)
		}
		x.left.Store(true)
		x.log().Debug("the client left")
	})
}

// watched reads from the provider. Each read restarts the time that it may be silent.
type watched struct {
	*exchange
	body io.Reader
}

func (w watched) Read(p []byte) (int, error) {
	n, err := w.body.Read(p)
	if err == nil {
		w.silence.Reset(w.relay.ProviderTimeout)
	}
	return n, err
}

// broke ends a call whose provider could not be read to the end.
func (x *exchange) broke(err error) *wire.Error {
	if cause := context.Cause(x.upstream); cause != nil {
		err = cause
	}
	if errors.Is(err, errClientLeft) {
		x.settle(ledger.ClientLeft)
		return nil
	}
	x.settleFailure()
	if errors.Is(err, errStopping) {
		return errShuttingDown
	}
	if !x.onOwnKey() { // the user's own provider is not the operator's to mend
		x.log().Error("a provider call broke off", "error", err)
	}
	return refuseBroken(err)
}

// providerFailed ends a call with the provider's error.
func (x *exchange) providerFailed(status int, header http.Header, body []byte) *wire.Error {
	x.settleFailure()
	return x.refuseProviderError(status, header, body)
}

func (x *exchange) settleFailure() {
	if with(x.meter, (*wire.Reply).Begun) {
		x.settle(ledger.Interrupted)
	} else {
		x.settle(ledger.ProviderError)
	}
}

// settle does nothing the second time.
func (x *exchange) settle(outcome ledger.Outcome) {
	if x.settled {
		return
	}
	var bill ledger.Bill
	if outcome != ledger.ProviderError && outcome != ledger.NotForwarded {
		ctx, cancel := context.WithTimeout(context.Background(), estimateTimeout)
		bill = x.meter.bill(ctx)
		cancel()
	}
	if with(x.meter, (*wire.Reply).Report).Nonsense && !x.onOwnKey() {
		x.log().Error("a provider reported usage that cannot be true; the charge is an estimate")
	}
	bill.Outcome, x.settled = outcome, true
	committed := x.hold.Settle(bill)
	x.logSettled(bill, committed)
}
