package gateway_test

import (
	"testing"

	"github.com/anthropics/anthropic-sdk-go"
	"github.com/stretchr/testify/require"

	kit "tollgate/internal/testkit"
)

func TestTokensAreCountedForAnyTextModelFreeButWithinTheRateLimit(t *testing.T) {
	t.Parallel()
	s := kit.NewStack(t)
	user := s.NewAccount(0, kit.Object{"rpm": 5})
	count := func(model string) (int64, error) {
		counted, err := kit.Anthropic(s.Node, user.Key).Messages.CountTokens(t.Context(), anthropic.MessageCountTokensParams{
			Model: model, Messages: []anthropic.MessageParam{anthropic.NewUserMessage(anthropic.NewTextBlock(kit.Words(1000)))},
		})
		if err != nil {
			return 0, err
		}
		return counted.InputTokens, nil
	}
	requireCount := func(want float64, model string) {
		t.Helper()
		got, err := count(model)
		require.NoError(t, err)
		require.InDelta(t, want, got, 10)
	}

	requireCount(1000, kit.OpenAIModel)
	requireCount(1000, "glm-5.3")
	require.Empty(t, s.Provider.Calls())

	s.Provider.Play(kit.Failing(200, `{"input_tokens":1300}`))
	requireCount(1300, kit.AnthropicModel)
	require.Equal(t, "/anthropic/v1/messages/count_tokens", s.Provider.Last().Request.URL.Path)
	require.Equal(t, "upstream-model", s.Provider.Last().Body.Get("model").Str)
	s.Provider.Play(kit.Failing(401, `{"error":{"message":"invalid x-api-key"}}`))
	requireCount(1000, kit.AnthropicModel)
	s.Provider.Play(kit.Failing(400, `{"type":"error","error":{"type":"invalid_request_error","message":"roles must alternate"}}`))

	for _, refused := range [][2]string{
		{"text-embedding-3-small", "EMBEDDING"},
		{"unknown", "not_found_error"},
		{kit.AnthropicModel, "roles must alternate"},
		{kit.OpenAIModel, "Rate limit exceeded"},
	} {
		_, err := count(refused[0])
		require.ErrorContains(t, err, refused[1])
	}
	require.Empty(t, user.Records())
}
