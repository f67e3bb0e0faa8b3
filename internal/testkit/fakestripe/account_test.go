package fakestripe_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/stripe/stripe-go/v76"
	"github.com/stripe/stripe-go/v76/client"
	"go.uber.org/goleak"

	"tollgate/internal/testkit/fakestripe"
)

const (
	secretKey     = "sk_test_fake"
	webhookSecret = "whsec_fake"
)

var january31 = time.Date(2027, time.January, 31, 12, 0, 0, 0, time.UTC)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// account is a fake with its events held, the official client, and one customer.
type account struct {
	*fakestripe.Server
	t        *testing.T
	api      *client.API
	customer string
}

func newAccount(t *testing.T) *account {
	t.Helper()
	t.Parallel()
	fake := fakestripe.New(fakestripe.Options{SecretKey: secretKey, WebhookSecret: webhookSecret, RetryDelay: time.Microsecond})
	require.NoError(t, fake.Start())
	t.Cleanup(fake.Close)
	fake.SetNow(january31)
	fake.AddPrice(fakestripe.Price{ID: "price_small", Cents: 2000, Interval: "month"})
	fake.AddPrice(fakestripe.Price{ID: "price_large", Cents: 6000, Interval: "month"})
	fake.AddPrice(fakestripe.Price{ID: "price_yearly", Cents: 20000, Interval: "year"})
	fake.AddPrice(fakestripe.Price{ID: "price_trial", Cents: 2000, Interval: "month", TrialDays: 7})
	a := &account{Server: fake, t: t, api: newClient(fake, secretKey)}
	a.customer = must(a.api.Customers.New(&stripe.CustomerParams{Email: new("user@example.com")})).ID
	fake.HoldEvents()
	return a
}

func newClient(fake *fakestripe.Server, key string) *client.API {
	return client.New(key, stripe.NewBackendsWithConfig(&stripe.BackendConfig{
		URL: new(fake.URL()), MaxNetworkRetries: stripe.Int64(0),
		LeveledLogger: &stripe.LeveledLogger{Level: stripe.LevelNull},
	}))
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func refusal(t *testing.T, err error, status int) stripe.Error {
	t.Helper()
	var refused *stripe.Error
	require.ErrorAs(t, err, &refused)
	require.Equal(t, status, refused.HTTPStatusCode, refused.Msg)
	return *refused
}

func (a *account) topUpParams(cents int64) *stripe.CheckoutSessionParams {
	return &stripe.CheckoutSessionParams{
		Mode: new("payment"), Customer: &a.customer, Metadata: map[string]string{"order": "1"},
		SuccessURL: new(a.URL() + "/done?id={CHECKOUT_SESSION_ID}"), CancelURL: new(a.URL() + "/back"),
		LineItems: []*stripe.CheckoutSessionLineItemParams{{
			Quantity: stripe.Int64(1),
			PriceData: &stripe.CheckoutSessionLineItemPriceDataParams{
				Currency: new("usd"), UnitAmount: &cents,
				ProductData: &stripe.CheckoutSessionLineItemPriceDataProductDataParams{Name: new("Credits <b>")},
			},
		}},
		PaymentIntentData: &stripe.CheckoutSessionPaymentIntentDataParams{
			Metadata: map[string]string{"user": "7"}, SetupFutureUsage: new("off_session"),
		},
	}
}

func (a *account) topUp() *stripe.CheckoutSession {
	return must(a.api.CheckoutSessions.New(a.topUpParams(1000)))
}

// buy pays $10 and saves the card.
func (a *account) buy() fakestripe.Paid { return must(a.Pay(a.topUp().ID, fakestripe.Payment{})) }

func (a *account) planCheckout(price string) string {
	return must(a.api.CheckoutSessions.New(&stripe.CheckoutSessionParams{
		Mode: new("subscription"), Customer: &a.customer, SuccessURL: new(a.URL() + "/done"),
		LineItems:        []*stripe.CheckoutSessionLineItemParams{{Price: &price, Quantity: stripe.Int64(1)}},
		SubscriptionData: &stripe.CheckoutSessionSubscriptionDataParams{Metadata: map[string]string{"user": "7"}},
	})).ID
}

func (a *account) subscribe(price string) string {
	return must(a.Pay(a.planCheckout(price), fakestripe.Payment{})).SubscriptionID
}

func expand(paths ...string) []*string { return stripe.StringSlice(paths) }

func (a *account) subscription(id string) *stripe.Subscription {
	return must(a.api.Subscriptions.Get(id, &stripe.SubscriptionParams{Expand: expand("latest_invoice.charge")}))
}

func (a *account) session(id string) *stripe.CheckoutSession {
	return must(a.api.CheckoutSessions.Get(id, &stripe.CheckoutSessionParams{Expand: expand("payment_intent.latest_charge")}))
}

func (a *account) charge(id string) *stripe.Charge {
	return must(a.api.Charges.Get(id, &stripe.ChargeParams{Expand: expand("refunds")}))
}

// eventTypes takes the held events.
func (a *account) eventTypes() []string {
	var types []string
	for _, event := range a.TakeEvents() {
		types = append(types, event.Type)
	}
	return types
}

func drain[T any](t *testing.T, list *stripe.Iter) []T {
	t.Helper()
	var all []T
	for list.Next() {
		all = append(all, list.Current().(T))
	}
	require.NoError(t, list.Err())
	return all
}
