package provider

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"sync/atomic"
)

// A body above the transport's write buffer takes several writes anyway, so
// hiding it behind another reader costs nothing.
const smallBodyBytes = 4 << 10

// lendBody keeps a response from holding its request's large body for as long as
// it streams. Call takeBack once the transport can no longer send it again.
func lendBody(request *http.Request, body []byte) (takeBack func()) {
	if len(body) <= smallBodyBytes {
		return func() {}
	}
	lent := &atomic.Pointer[[]byte]{}
	lent.Store(&body)
	request.GetBody = func() (io.ReadCloser, error) {
		body, reader := lent.Load(), &droppingReader{}
		if body == nil {
			return nil, errors.New("the request has been answered")
		}
		reader.source.Store(bytes.NewReader(*body))
		return reader, nil
	}
	request.Body, _ = request.GetBody() // it has just been lent
	return func() { lent.Store(nil) }
}

// droppingReader lets go of its bytes at Close, which may come from any goroutine.
type droppingReader struct{ source atomic.Pointer[bytes.Reader] }

func (r *droppingReader) Read(into []byte) (int, error) {
	if source := r.source.Load(); source != nil {
		return source.Read(into)
	}
	return 0, http.ErrBodyReadAfterClose
}

func (r *droppingReader) Close() error {
	r.source.Store(nil)
	return nil
}
