package fakestripe

import "cmp"

// lineItems reads and checks what a checkout sells.
func (s *Server) lineItems(f form) ([]object, error) {
	var items []object
	sold := f.Get("currency")
	for _, prefix := range f.elements("line_items") {
		if err := f.require(prefix + "[quantity]"); err != nil {
			return nil, err
		}
		price, err := s.itemPrice(f, prefix)
		if err != nil {
			return nil, err
		}
		sold = cmp.Or(sold, price.text("currency"))
		if price.text("currency") != sold {
			return nil, invalidParam(prefix, "All prices of a checkout must be in its currency, %s.", sold)
		}
		if (intervalOf(price) != "") != (f.Get("mode") == "subscription") {
			return nil, invalidParam(prefix, "A %s price cannot be sold in %s mode.", price.text("type"), f.Get("mode"))
		}
		quantity := f.number(prefix + "[quantity]")
		cents := quantity * price.number("unit_amount")
		items = append(items, object{
			"id": newID("li"), "object": "item", "amount_subtotal": cents, "amount_total": cents,
			"currency": sold, "description": s.productName(price), "price": price.clone(), "quantity": quantity,
		})
	}
	if f.Get("mode") == "subscription" && len(items) > 1 {
		return nil, invalidParam("line_items", oneItemOnly)
	}
	if total := sum(items, "amount_subtotal"); total != 0 {
		return items, checkChargeable(total, "line_items")
	}
	return items, nil
}

func (s *Server) itemPrice(f form, prefix string) (object, error) {
	data := prefix + "[price_data]"
	if f.Has(prefix+"[price]") == f.hasGroup(data) {
		return nil, invalidParam(prefix, "A line item needs exactly one of price and price_data.")
	}
	if !f.hasGroup(data) {
		return s.priceForSale(f, prefix+"[price]")
	}
	if err := f.require(data+"[currency]", data+"[unit_amount]", data+"[product_data][name]"); err != nil {
		return nil, err
	}
	return s.addPrice(Price{
		Cents: f.number(data + "[unit_amount]"), Currency: f.Get(data + "[currency]"),
		Interval: f.Get(data + "[recurring][interval]"), Archived: true,
	}, f.Get(data+"[product_data][name]")), nil
}

func sum(objects []object, field string) int64 {
	var total int64
	for _, o := range objects {
		total += o.number(field)
	}
	return total
}
