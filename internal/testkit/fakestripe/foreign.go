package fakestripe

import (
	"net/url"
	"strconv"
)

// ForeignSale plays another product on the same account: a customer of its own
// pays a checkout of its own. It panics on an amount that Stripe would refuse.
func (s *Server) ForeignSale(cents int64) Paid {
	defer s.lock()()
	session, err := s.postCheckout("", form{url.Values{
		"mode":                {"payment"},
		"success_url":         {"https://shop.example.com/thanks"},
		"customer_creation":   {"always"},
		"customer_email":      {"shopper@example.com"},
		"client_reference_id": {"order-1"},
		"metadata[order]":     {"1"},

		"line_items[0][quantity]":                       {"1"},
		"line_items[0][price_data][currency]":           {"usd"},
		"line_items[0][price_data][unit_amount]":        {strconv.FormatInt(cents, 10)},
		"line_items[0][price_data][product_data][name]": {"Another product"},
	}})
	if err != nil {
		panic(err)
	}
	paid, err := s.complete(session, Payment{})
	if err != nil {
		panic(err)
	}
	return paid
}
