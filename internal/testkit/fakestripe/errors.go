package fakestripe

import (
	"errors"
	"fmt"
	"net/http"
)

// refusal is an error in Stripe's shape.
type refusal struct {
	status int
	fields object
}

func (r *refusal) Error() string { return r.fields.text("message") }

func (r *refusal) with(key string, value any) *refusal {
	r.fields[key] = value
	return r
}

func refuse(status int, errorType, format string, args ...any) *refusal {
	return &refusal{status, object{"type": errorType, "message": fmt.Sprintf(format, args...)}}
}

func invalid(format string, args ...any) *refusal {
	return refuse(http.StatusBadRequest, "invalid_request_error", format, args...)
}

func invalidParam(param, format string, args ...any) *refusal {
	return invalid(format, args...).with("param", param)
}

func missingParam(param string) *refusal {
	return invalidParam(param, "Missing required param: %s.", param).with("code", "parameter_missing")
}

func noSuch(kind, id string) *refusal {
	return refuse(http.StatusNotFound, "invalid_request_error", "No such %s: '%s'", kind, id).
		with("code", "resource_missing").with("param", "id")
}

// noSuchParam is for an id in a parameter, where Stripe answers 400 and not 404.
func noSuchParam(kind, id, param string) *refusal {
	err := noSuch(kind, id).with("param", param)
	err.status = http.StatusBadRequest
	return err
}

// reply is an answer of the API, ready to send or to keep.
type reply struct {
	status   int
	body     []byte
	replayed bool
}

func errorReply(err error) reply {
	known, ok := errors.AsType[*refusal](err)
	if !ok {
		known = invalid("%v", err)
	}
	return reply{status: known.status, body: object{"error": known.fields}.encode()}
}

func (r reply) send(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Request-Id", newID("req"))
	w.Header().Set("Stripe-Version", apiVersion)
	if r.replayed {
		w.Header().Set("Idempotent-Replayed", "true")
	}
	w.WriteHeader(r.status)
	_, _ = w.Write(r.body)
}
