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

	"tollgate/internal/ledger"
	"tollgate/internal/provider"
	"tollgate/internal/wire"
	"tollgate/internal/wire/translate"
)

const maxErrorBytes = 1 << 20

var (
	errClientLeft = errors.New("the client left")
	errSilent     = errors.New("the provider went silent")
	errTooLarge   = errors.New("the reply is too large")
)

// attempt is one call to one provider.
type attempt struct {
	*exchange
	*leg
	number    int
	startedAt time.Time
	// firstToken is a time.Duration since the call's arrival, or zero.
	firstToken atomic.Int64
	translator *translate.Stream

	calling context.Context
	cancel  context.CancelCauseFunc
	silence *time.Timer
	leaving sync.Once
	left    atomic.Bool
}

// run gives nil once the call is settled.
func (a *attempt) run(ctx context.Context) *failure {
	a.calling, a.cancel = context.WithCancelCause(a.relay.calls)
	defer a.cancel(nil)
	defer context.AfterFunc(ctx, a.clientLeft)()
	// A whole reply's first byte comes after all the thinking, and a last route is worth the wait.
	patience := a.relay.ProviderTimeout
	if a.request.Stream && len(a.routes) > 0 {
		patience = min(patience, a.relay.FirstByteTimeout)
	}
	a.silence = time.AfterFunc(patience, func() { a.cancel(errSilent) })
	defer a.silence.Stop()

	if !a.onOwnKey() {
		a.relay.cooldowns.try(a.target, a.startedAt)
	}
	response, err := a.relay.Providers.Send(a.calling, a.target.Account, provider.Call{
		Format: a.request.Format, Images: a.target.Habits.Images, Body: a.request.Rewrite(a.upstream(a.leg)), Header: a.header(),
	})
	if err != nil {
		return a.broke(err)
	}
	defer response.Body.Close()

	switch {
	case response.StatusCode != http.StatusOK:
		said, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorBytes)) // the status is enough to go on
		return a.providerFailed(response.StatusCode, response.Header, said)
	// Some providers answer a request for a stream with one JSON body, often an error.
	case a.request.Stream && !strings.HasPrefix(response.Header.Get("Content-Type"), "application/json"):
		return a.stream(response.Body)
	}
	return a.whole(response)
}

// header is the client's, unless that was written for another API.
func (a *attempt) header() http.Header {
	if a.translation != nil {
		return nil
	}
	return a.call.Header
}

// clientLeft cancels the provider's call, unless the bill would then miss what
// the provider charges: its usage is about to come, or has parts that no count can see.
func (a *attempt) clientLeft() {
	a.leaving.Do(func() {
		unseen := a.model.ReasonsUnseen || a.request.Searches > 0 || a.request.Compacts || a.request.Format == wire.Images
		if unseen && !a.onOwnKey() || with(a.meter, (*wire.Reply).Finished) {
			drain := time.AfterFunc(a.relay.DrainTimeout, func() { a.cancel(errClientLeft) })
			context.AfterFunc(a.calling, func() { drain.Stop() })
		} else {
			a.cancel(errClientLeft)
		}
		a.left.Store(true)
		a.log().Debug("the client left")
	})
}

// watched reads from the provider. Each read restarts the time that it may be silent.
type watched struct {
	*attempt
	body io.Reader
}

func (w watched) Read(p []byte) (int, error) {
	if err := w.call.Seat.holdReply(len(p)); err != nil {
		return 0, err
	}
	n, err := w.body.Read(p)
	if err == nil {
		w.silence.Reset(w.relay.ProviderTimeout)
	}
	return n, err
}

// answered marks the first output, after which no other route is tried.
func (a *attempt) answered() {
	if a.firstToken.Load() != 0 {
		return
	}
	a.firstToken.Store(int64(max(time.Since(a.arrivedAt), 1)))
	if !a.onOwnKey() {
		a.routeAnswered()
	}
}

func (a *attempt) route() ledger.Route {
	return ledger.Route{
		Provider: a.target.Account.ID, UpstreamModel: a.target.UpstreamModel,
		Attempts: int32(a.number), FirstToken: time.Duration(a.firstToken.Load()),
	}
}

func (a *attempt) bill() ledger.Bill {
	ctx, cancel := context.WithTimeout(context.Background(), estimateTimeout)
	defer cancel()
	bill := a.meter.bill(ctx)
	if report := with(a.meter, (*wire.Reply).Report); !a.onOwnKey() {
		if report.Nonsense {
			a.log().Error("a provider reported usage that cannot be true; the charge is an estimate")
		}
		if a.translation == nil {
			bill.Stored = report.Stored
		}
	}
	return bill
}

// giveUp settles a call whose last attempt has failed, and gives the client's error.
func (a *attempt) giveUp(failed *failure, delivered bool) *wire.Error {
	if failed.isBilled || delivered && with(a.meter, (*wire.Reply).Begun) {
		a.settle(ledger.Interrupted, a.bill())
	} else {
		a.settle(ledger.ProviderError, ledger.Bill{})
	}
	switch {
	case a.translation == nil:
		return failed.refusal
	case delivered:
		_ = a.outlet.send(a.translator.Fail(nil, failed.refusal)) // a client that is gone needs no error
		return nil
	}
	return a.translation.Refusal(failed.refusal)
}
