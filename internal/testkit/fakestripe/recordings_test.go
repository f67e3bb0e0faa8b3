package fakestripe_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"tollgate/internal/testkit"
)

func TestFieldsHaveTheTypesOfTheRecordings(t *testing.T) {
	a := newAccount(t)
	must(a.Refund(a.buy().ChargeID, 100))
	require.NoError(t, a.CloseDispute(must(a.Dispute(a.buy().ChargeID, 100, false)), true))
	id := a.subscribe("price_trial")
	must(a.Renew(id, false))
	a.SetEventVersion("2025-03-31.basil")
	must(a.Renew(id, true))
	require.NoError(t, a.DeleteCustomer(a.customer))
	events := a.TakeEvents()

	for file, kind := range map[string]string{
		"charge.refunded.data": "charge", "checkout.session.completed.data": "checkout.session",
		"customer.deleted.data": "customer", "dispute-open": "dispute", "dispute-reinstated": "dispute",
		"invoice.payment_action_required.data": "invoice", "invoice.payment_failed.data": "invoice",
		"payment-intent": "payment_intent", "subscription": "subscription",
		"subscription.created.data": "subscription", "subscription.deleted.data": "subscription",
		"subscription.updated.data": "subscription",
	} {
		recorded := gjson.Parse(testkit.Recording(t, "stripe/"+file+".json"))
		if inner := recorded.Get("object"); inner.IsObject() {
			recorded = inner
		}
		compared := 0
		for _, event := range events {
			if faked := gjson.GetBytes(event.Body, "data.object"); faked.Get("object").Str == kind {
				compared = max(compared, compareTypes(t, file, recorded, faked))
			}
		}
		assert.Greater(t, compared, 5, file)
	}
}

// compareTypes counts the values that both sides have. A null says nothing of a type.
func compareTypes(t *testing.T, path string, recorded, faked gjson.Result) (compared int) {
	if faked.Type == gjson.String && recorded.Get("id").Exists() {
		recorded = recorded.Get("id") // recorded in its expanded form
	}
	if recorded.Type == gjson.Null || faked.Type == gjson.Null || !assert.Equal(t, typeOf(recorded), typeOf(faked), path) {
		return 0
	}
	if faked.Type == gjson.JSON {
		faked.ForEach(func(key, value gjson.Result) bool {
			compared += compareTypes(t, path+"."+key.String(), recorded.Get(key.String()), value)
			return true
		})
	}
	return compared + 1
}

func typeOf(value gjson.Result) string {
	switch {
	case value.IsBool():
		return "boolean"
	case value.IsArray():
		return "array"
	default:
		return value.Type.String()
	}
}
