package playground_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"tollgate/web/playground"
)

func TestThePlaygroundLoadsOnlyWhatTheBinaryServes(t *testing.T) {
	if _, err := os.Stat("assets/graphiql.js"); err != nil {
		t.Skip(`GraphiQL has not been fetched; "make test" does that if npm is installed`)
	}
	mux := http.NewServeMux()
	playground.Mount(mux)
	get := func(path string) *httptest.ResponseRecorder {
		response := httptest.NewRecorder()
		mux.ServeHTTP(response, httptest.NewRequest(http.MethodGet, path, nil))
		require.Equal(t, http.StatusOK, response.Code, path)
		return response
	}

	page := get("/playground")
	require.Contains(t, page.Header().Get("Content-Security-Policy"), "default-src 'none'")
	require.NotContains(t, page.Body.String(), "://")
	files := regexp.MustCompile(`(?:src|href)="(/[^"]*)"`).FindAllStringSubmatch(page.Body.String(), -1)
	require.Len(t, files, 4)
	for _, file := range files {
		require.Greater(t, get(file[1]).Body.Len(), 10_000)
	}
}
