package graph_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	kit "tollgate/internal/testkit"
)

func TestMain(m *testing.M) { kit.Main(m) }

// requireError checks a reply's first error: its code, and a part of its message.
func requireError(t *testing.T, reply gjson.Result, code, cause string) {
	t.Helper()
	require.Equal(t, code, reply.Get("errors.0.extensions.code").Str, reply.Raw)
	require.Contains(t, reply.Get("errors.0.message").Str, cause)
}
