package fakestripe

import (
	"cmp"
	"strconv"
)

// Price is a price as an operator makes it in the Dashboard.
type Price struct {
	ID    string
	Cents int64
	// Currency is "usd" by default.
	Currency string
	// Interval is "month" or "year", or empty for a price that is paid once.
	Interval string
	// TrialDays is the trial of a checkout that names none of its own.
	TrialDays int
	// Archived prices can be read but not bought.
	Archived bool
}

// AddPrice makes a price, or replaces the one with its id.
func (s *Server) AddPrice(price Price) {
	defer s.lock()()
	s.addPrice(price, price.ID)
}

func (s *Server) addPrice(p Price, productName string) object {
	fields := object{
		"active": !p.Archived, "billing_scheme": "per_unit", "currency": cmp.Or(p.Currency, "usd"),
		"lookup_key": nil, "metadata": object{}, "nickname": nil, "recurring": nil, "type": "one_time",
		"unit_amount": p.Cents, "unit_amount_decimal": strconv.FormatInt(p.Cents, 10),
	}
	if p.Interval != "" {
		fields.set(object{"type": "recurring", "recurring": object{
			"interval": p.Interval, "interval_count": int64(1),
			"trial_period_days": orNull(int64(p.TrialDays)), "usage_type": "licensed",
		}})
	}
	if old, err := s.find("price", p.ID); err == nil {
		old.set(fields)
		return old
	}
	fields["product"] = s.add("product", newID("prod"), object{"active": true, "metadata": object{}, "name": productName}).id()
	return s.add("price", cmp.Or(p.ID, newID("price")), fields)
}

// priceForSale finds the active price that a parameter names.
func (s *Server) priceForSale(f form, param string) (object, error) {
	price, err := s.referenced(f, param, "price")
	if err == nil && !price.is("active") {
		return nil, invalidParam(param, "The price %s is inactive.", price.id())
	}
	return price, err
}

func intervalOf(price object) string { return price.child("recurring").text("interval") }

func (s *Server) productName(price object) string { return s.linked(price, "product").text("name") }
