package graph_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"tollgate/internal/money"
	kit "tollgate/internal/testkit"
)

func TestE3ABadModelIsRefusedByFieldAndChangesNothing(t *testing.T) {
	t.Parallel()
	s := kit.NewStack(t)
	route := func(more kit.Object) []kit.Object {
		more["upstreamModel"] = "m"
		return []kit.Object{more}
	}
	for field, change := range map[string]kit.Object{
		"price.input":          {"price": kit.Object{"input": "-1", "output": "1"}},
		"price.output":         {"price": kit.Object{"input": "1", "output": "0.0000000001"}},
		"id":                   {"id": "two words"},
		"maxOutputTokens":      {"maxOutputTokens": 0},
		"routes":               {"routes": []kit.Object{}},
		"routes[0].provider":   {"routes": route(kit.Object{"provider": "nowhere"})},
		"routes[0].cost.input": {"routes": route(kit.Object{"provider": "openai", "cost": kit.Object{"input": "-1", "output": "1"}})},
		"longContext[0].price": {"longContext": []kit.Object{{"aboveInputTokens": 10, "price": kit.Object{"input": "6"}}}},
	} {
		reply := s.GraphQL(kit.AdminToken, `mutation($input: ModelInput!) { saveModel(input: $input) { id } }`,
			kit.Object{"input": kit.ModelInput(kit.OpenAIModel, "openai", change)})
		requireError(t, reply, "INVALID", field)
		require.Equal(t, field, reply.Get("errors.0.extensions.field").Str)
	}

	user := s.NewAccount(money.Dollar)
	s.MustCall(user.Key, kit.Call{})
	user.RequireExact(kit.UsualCost)
}

func TestASavedProvidersKeyIsEncryptedMaskedAndBoundToItsAddress(t *testing.T) {
	t.Parallel()
	s := kit.NewStack(t)
	const key = "sk-saved-provider-key-1234"
	save := func(id, base string, key any) gjson.Result {
		return s.GraphQL(kit.AdminToken, `mutation($input: ProviderInput!) { saveProvider(input: $input) { maskedKey } }`,
			kit.Object{"input": kit.Object{"id": id, "kind": "OPENAI_COMPATIBLE", "apiBase": base, "apiKey": key}})
	}

	require.Equal(t, "…1234", save("mine", s.Provider.URL, key).Get("data.saveProvider.maskedKey").Str)
	require.Equal(t, "…1234", save("mine", s.Provider.URL, nil).Get("data.saveProvider.maskedKey").Str)
	requireError(t, save("mine", s.Provider.URL+"/elsewhere", nil), "INVALID", "apiKey must be given again")
	requireError(t, save("mine", "localhost:8000", key), "INVALID", "apiBase")
	requireError(t, save("mine", s.Provider.URL, "two\nlines"), "INVALID", "apiKey")
	requireError(t, save("openai", s.Provider.URL, key), "CONFLICT", "OPENAI_API_KEY")
	require.EqualValues(t, 1, s.DB.Count("SELECT count(*) FROM providers"))
	require.Zero(t, s.DB.Count("SELECT position($1 IN sealed_key) FROM providers", []byte(key)))

	s.SaveModel("m", "mine")
	s.AddNode().MustCall(s.NewAccount(money.Dollar).Key, kit.Call{Model: "m"})
	require.Equal(t, "Bearer "+key, s.Provider.Last().Request.Header.Get("Authorization"))
}
