package fakestripe

import (
	_ "embed" // for the pages' template
	"fmt"
	"html/template"
	"net/http"
	"strings"
	"time"
)

//go:embed page.tmpl
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

// view is the content of a hosted page.
type view struct {
	Title, Alert string
	Sections     []section
	Back         action
}

type section struct {
	Heading string
	Lines   []string
	Buttons []action
}

type action struct{ Label, URL string }

func (s *Server) routePages(mux *http.ServeMux) {
	const portal = "billing_portal.session"
	mux.Handle("GET /checkout/{id}", s.showing("checkout.session", s.checkoutPage))
	mux.Handle("POST /checkout/{id}/pay", s.pressing("checkout.session", s.pressPay))
	mux.Handle("POST /checkout/{id}/decline", s.pressing("checkout.session", s.pressDecline))
	mux.Handle("GET /invoices/{id}", s.showing("invoice", invoicePage))
	mux.Handle("POST /invoices/{id}/pay", s.pressing("invoice", s.pressPayInvoice))
	mux.Handle("GET /receipts/{id}", s.showing("charge", receiptPage))
	mux.Handle("GET /portal/{id}", s.showing(portal, s.portalPage))
	mux.Handle("POST /portal/{id}/{action}/{target}", s.pressing(portal, s.pressInPortal))
}

// showing serves the page of the object in the path.
func (s *Server) showing(kind string, page func(object, *http.Request) view) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		content, err := changeFor(s, kind, r.PathValue("id"), func(o object) (view, error) { return page(o, r), nil })
		if err != nil {
			renderError(w, err)
			return
		}
		render(w, http.StatusOK, content)
	}
}

// pressing serves a button, whose work gives the address to go on to.
func (s *Server) pressing(kind string, work func(object, *http.Request) (string, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		next, err := changeFor(s, kind, r.PathValue("id"), func(o object) (string, error) { return work(o, r) })
		if err != nil {
			renderError(w, err)
			return
		}
		http.Redirect(w, r, next, http.StatusSeeOther)
	}
}

func renderError(w http.ResponseWriter, err error) {
	render(w, errorReply(err).status, view{Title: "That did not work", Alert: err.Error()})
}

func render(w http.ResponseWriter, status int, content view) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = pageTemplate.Execute(w, content)
}

// money spells an amount in the currency of its object.
func money(o object, amount int64) string {
	if amount < 0 {
		return "-" + money(o, -amount)
	}
	switch code := o.text("currency"); code {
	case "usd":
		return fmt.Sprintf("$%d.%02d", amount/100, amount%100)
	case "jpy":
		return fmt.Sprintf("%d JPY", amount)
	default:
		return fmt.Sprintf("%d.%02d %s", amount/100, amount%100, strings.ToUpper(code))
	}
}

func date(unix int64) string { return time.Unix(unix, 0).UTC().Format("2 January 2006") }
