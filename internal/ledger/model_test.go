package ledger_test

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"tollgate/internal/account"
	"tollgate/internal/catalog"
	"tollgate/internal/id"
	"tollgate/internal/ledger"
	"tollgate/internal/money"
	kit "tollgate/internal/testkit"
	_ "tollgate/internal/testkit/seeded"
)

func TestMain(m *testing.M) { kit.Main(m) }

// The lease is so long that no timer renews a hold behind the test's back.
const lease = 24 * time.Hour

// world is the real ledger, on two nodes.
type world struct {
	db       *kit.Database
	accounts *account.Service
	books    *ledger.Books
	tellers  []*ledger.Teller
	now      time.Time
}

func newWorld(t *testing.T, lease time.Duration) *world {
	w := &world{db: kit.NewDatabase(t), now: time.Date(2040, time.January, 1, 0, 0, 0, 0, time.UTC)}
	w.db.SetClock(w.now)
	w.accounts, w.books = account.New(w.db.Pool, account.Options{KeyPrefix: "sk-"}), ledger.NewBooks(w.db.Pool)
	for range 2 {
		teller, err := ledger.NewTeller(w.db.Pool, ledger.Options{Lease: lease, Timeout: kit.Patience, Logger: slog.New(slog.DiscardHandler)})
		require.NoError(t, err)
		t.Cleanup(func() { require.NoError(t, teller.Close(context.Background())) })
		w.tellers = append(w.tellers, teller)
	}
	return w
}

func (w *world) pass(d time.Duration) {
	w.now = w.now.Add(d)
	w.db.SetClock(w.now)
}

func (w *world) newAccount(t require.TestingT) id.ID {
	user, err := w.accounts.CreateUser(context.Background(), account.NewUser{Email: id.New().String() + "@example.com", PlanID: new(account.PayAsYouGo)})
	require.NoError(t, err)
	return user.ID
}

func (w *world) newKey(t require.TestingT, owner id.ID, rpm int, limit money.Amount) account.KeyRef {
	ctx := context.Background()
	issued, err := w.accounts.CreateKey(ctx, account.Caller{Role: account.Admin}, owner, account.UserKey,
		account.KeyTerms{Name: new("key"), RPM: new(&rpm), SpendLimit: new(&limit)}, account.Expiry{Never: true})
	require.NoError(t, err)
	ref, err := w.accounts.Identify(ctx, issued.Secret, kit.Patience)
	require.NoError(t, err)
	return ref
}

func (w *world) grant(t require.TestingT, owner id.ID, amount money.Amount, once string) {
	_, err := w.books.Grant(context.Background(), ledger.Grant{UserID: owner, Amount: amount, Reason: "test", IdempotencyKey: once})
	require.NoError(t, err)
}

// An output token costs one nano-dollar, and nothing else costs anything.
var nanoPerToken = money.Tariff{Base: money.Rates{Output: 1_000_000}}

func admission(key account.KeyRef, hold money.Amount) ledger.Admission {
	return ledger.Admission{
		RequestID: id.New(), Key: key, Model: "m", Provider: "p", Capability: catalog.Text,
		Demand:     ledger.Demand{Tariff: nanoPerToken, HasCap: true, ClientCap: int64(hold), MaxCap: 1000, OutputPerCap: 1},
		Checkpoint: func(context.Context) (ledger.Bill, bool) { return ledger.Bill{}, false },
	}
}

func bill(cost money.Amount) ledger.Bill {
	return ledger.Bill{Usage: money.Usage{Output: int64(cost)}, Cost: cost, Outcome: ledger.Completed}
}

// model is one account, kept in the plainest way: a list of all that has happened.
type model struct {
	granted  map[string]money.Amount
	requests []*request
}

type modelKey struct {
	ref   account.KeyRef
	rpm   int
	limit money.Amount
}

type request struct {
	hold                      *ledger.Hold
	key                       *modelKey
	admittedAt, leaseEndsAt   time.Time
	held, checkpoint, charged money.Amount
	lapsed, settled           bool
}

func (m *model) wallet() (wallet ledger.Wallet) {
	for _, amount := range m.granted {
		wallet.Balance += amount
	}
	for _, r := range m.requests {
		wallet.Balance -= r.charged
		wallet.Held += r.held
	}
	return wallet
}

func (m *model) free(key *modelKey) money.Amount {
	left := key.limit
	for _, r := range m.requests {
		if r.key == key {
			left -= r.charged + r.held
		}
	}
	return min(left, m.wallet().Balance-m.wallet().Held)
}

func (m *model) inWindow(key *modelKey, now time.Time) (count int) {
	for _, r := range m.requests {
		if r.key == key && now.Sub(r.admittedAt) < time.Minute {
			count++
		}
	}
	return count
}

func (m *model) charge(r *request, cost money.Amount) {
	r.held, r.charged = 0, 0
	r.charged = min(cost, m.free(r.key))
}

func TestTheLedgerAgreesWithASimpleModel(t *testing.T) {
	t.Parallel()
	w, ctx := newWorld(t, lease), t.Context()
	seen := map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		amount := func(label string, most int64) money.Amount {
			return money.Amount(rapid.Int64Range(1, most).Draw(t, label))
		}
		owner, m := w.newAccount(t), &model{granted: map[string]money.Amount{"first": amount("credits", 400) + 100}}
		w.grant(t, owner, m.granted["first"], owner.String()+"first")
		keys := []*modelKey{{rpm: 3, limit: money.Max}, {rpm: 1000, limit: amount("limit", 300)}}
		for _, key := range keys {
			key.ref = w.newKey(t, owner, key.rpm, key.limit)
		}
		anyTeller := func(t *rapid.T) *ledger.Teller { return w.tellers[rapid.IntRange(0, 1).Draw(t, "node")] }
		anyRequest := func(t *rapid.T) *request {
			if len(m.requests) == 0 {
				t.Skip("there is no request yet")
			}
			return m.requests[len(m.requests)-1-rapid.IntRange(0, len(m.requests)-1).Draw(t, "request")]
		}
		admit := func(t *rapid.T) {
			key, held := keys[rapid.IntRange(0, 1).Draw(t, "key")], amount("hold", 200)
			hold, window, err := anyTeller(t).Admit(ctx, admission(key.ref, held))
			_, isShort := errors.AsType[*ledger.FundsError](err)
			switch {
			case m.inWindow(key, w.now) >= key.rpm:
				seen["rate limited"]++
				require.ErrorIs(t, err, ledger.ErrRateLimited)
			case held > m.free(key):
				seen["short"]++
				require.True(t, isShort, "%v", err)
			default:
				require.NoError(t, err)
				m.requests = append(m.requests, &request{hold: hold, key: key, held: held, admittedAt: w.now, leaseEndsAt: w.now.Add(lease)})
			}
			require.EqualValues(t, key.rpm-m.inWindow(key, w.now), window.Remaining)
		}

		t.Repeat(map[string]func(*rapid.T){
			"admit": admit, "admit again": admit,
			"settle, twice at once": func(t *rapid.T) {
				r, cost := anyRequest(t), amount("cost", 300)-1
				require.Equal(t, []bool{true, true}, kit.Together(2, func(int) bool { return r.hold.Settle(bill(cost)) }))
				if r.settled {
					seen["repeat"]++
					return
				}
				m.charge(r, cost)
				if r.settled = true; r.lapsed {
					seen["correction"]++
				} else if r.charged < cost {
					seen["shortfall"]++
				}
			},
			"renew": func(t *rapid.T) {
				r := anyRequest(t)
				r.checkpoint, r.leaseEndsAt = amount("checkpoint", 200), w.now.Add(lease)
				require.NoError(t, r.hold.Renew(ctx, bill(r.checkpoint)))
			},
			"expire": func(t *rapid.T) {
				r := anyRequest(t)
				require.NoError(t, anyTeller(t).Lapse(r.hold))
				if !r.settled && !r.lapsed && !w.now.Before(r.leaseEndsAt) {
					r.lapsed = true
					m.charge(r, r.checkpoint)
				}
			},
			"wait": func(t *rapid.T) {
				w.pass(rapid.SampledFrom([]time.Duration{lease, 30 * time.Second, lease / 2}).Draw(t, "time"))
			},
			"grant": func(t *rapid.T) {
				once := rapid.SampledFrom([]string{"first", "second", "third"}).Draw(t, "idempotency key")
				if m.granted[once] == 0 {
					m.granted[once] = amount("credits", 200)
				}
				w.grant(t, owner, m.granted[once], owner.String()+once)
			},
			"": func(t *rapid.T) {
				wallet, err := w.books.Wallet(ctx, owner)
				require.NoError(t, err)
				require.Equal(t, m.wallet(), *wallet)
			},
		})
	})

	report, err := ledger.Audit(ctx, w.db.Pool)
	require.NoError(t, err)
	require.Empty(t, report.Findings)
	require.Len(t, seen, 5, "the runs must reach every branch of the model: %v", seen)
}

func TestB3ARetriedReleaseFreesOnlyItsOwnHold(t *testing.T) {
	t.Parallel()
	w := newWorld(t, lease)
	owner := w.newAccount(t)
	key := w.newKey(t, owner, 10, money.Max)
	w.grant(t, owner, 100, "once")
	failed, _, err := w.tellers[0].Admit(t.Context(), admission(key, 18))
	require.NoError(t, err)
	_, _, err = w.tellers[0].Admit(t.Context(), admission(key, 20))
	require.NoError(t, err)

	for range 4 {
		require.True(t, failed.Settle(ledger.Bill{Outcome: ledger.ProviderError}))
	}

	wallet, err := w.books.Wallet(t.Context(), owner)
	require.NoError(t, err)
	require.Equal(t, ledger.Wallet{Balance: 100, Held: 20}, *wallet)
}

func TestAfterAGapInTheWatchNoHoldLapsesForAWholeLease(t *testing.T) {
	t.Parallel()
	const short = 2 * time.Second
	w := newWorld(t, short)
	owner := w.newAccount(t)
	w.grant(t, owner, 100, "once")
	_, _, err := w.tellers[0].Admit(t.Context(), admission(w.newKey(t, owner, 10, money.Max), 18))
	require.NoError(t, err)
	require.NoError(t, w.tellers[0].Close(t.Context()))
	kit.Await(t, "the server has been up for a lease", func() bool {
		return w.db.Count("SELECT count(*) WHERE now() - pg_postmaster_start_time() > $1", short) == 1
	})

	w.pass(time.Hour)
	var found []int
	for range 6 {
		count, err := w.tellers[1].CloseLapsedHolds(t.Context())
		require.NoError(t, err)
		found = append(found, count)
		w.pass(short / 4)
	}
	require.Equal(t, []int{0, 0, 0, 0, 1, 0}, found)
}
