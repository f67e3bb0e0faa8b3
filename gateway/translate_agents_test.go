package gateway_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"tollgate/internal/testkit/strict"
)

// These have the fields and the kinds of item that Claude Code 2.1 and Codex 0.177 send,
// with shorter texts. Each is a second turn, whose first was served by a chat provider.
const (
	agentClaudeCode = `{"model":%q,"max_tokens":32000,"stream":true,"metadata":{"user_id":"{}"},
		"thinking":{"type":"adaptive","display":"omitted"},"output_config":{"effort":"high"},
		"context_management":{"edits":[{"type":"clear_thinking_20251015","keep":"all"}]},
		"system":[{"type":"text","text":"x-anthropic-billing-header: cc_version=2.1;"},{"type":"text","text":"Be brief.","cache_control":{"type":"ephemeral"}}],
		"tools":[{"name":"read","description":"Reads","input_schema":{"type":"object","properties":{"path":{"type":"string"}}}},
			{"name":"later","input_schema":{"type":"object","properties":{}},"defer_loading":true}],
		"messages":[{"role":"user","content":[{"type":"text","text":"Read the note."}]},{"role":"system","content":"The folder is /home."},
			{"role":"assistant","content":[{"type":"thinking","thinking":"I will.","signature":"tollgate.chat."},{"type":"tool_use","id":"call_1","name":"read","input":{}}]},
			{"role":"user","content":[{"type":"tool_result","tool_use_id":"call_1","content":"marmot","cache_control":{"type":"ephemeral"}}]}]}`

	agentCodex = `{"model":%q,"stream":true,"store":false,"include":["reasoning.encrypted_content"],"reasoning":{"summary":"auto"},
		"tool_choice":"auto","parallel_tool_calls":true,"prompt_cache_key":"session","client_metadata":{"session_id":"session"},
		"tools":[{"type":"function","name":"read","strict":false,"parameters":{"type":"object","properties":{"path":{"type":"string"}}}},
			{"type":"web_search","external_web_access":false},
			{"type":"namespace","name":"goals","description":"Goals","tools":[{"type":"function","name":"get","strict":false,"parameters":{"type":"object"}}]}],
		"input":[{"type":"additional_tools","id":"at_1","role":"developer","tools":[{"type":"namespace","name":"functions","description":"",
				"tools":[{"type":"custom","name":"exec","format":{"type":"grammar","syntax":"lark","definition":"start: /.+/"}}]}]},
			{"type":"message","id":"msg_1","role":"developer","content":[{"type":"input_text","text":"Be brief."}]},
			{"type":"message","id":"msg_2","role":"user","content":[{"type":"input_text","text":"Read the note."}]},
			{"type":"reasoning","id":"rs_1","summary":[{"type":"summary_text","text":"I will."}],"content":null,"encrypted_content":"tollgate.chat."},
			{"type":"function_call","id":"fc_1","status":"completed","name":"read","arguments":"{}","call_id":"call_1"},
			{"type":"function_call_output","id":"fco_1","call_id":"call_1","output":"marmot"}]}`
)

func TestClaudeCodeAndCodexWorkAsShippedOnEveryVendor(t *testing.T) {
	t.Parallel()
	s := strictStack(t, func(request *strict.Request) strict.Answer {
		return strict.Answer{Text: request.Results[0].Text, Calls: []strict.Call{{ID: "call_2", Name: "read"}}, Stop: strict.ForCalls, Usage: toolLoopUsage}
	})
	user := s.NewAccount(100 * dollar)
	for _, agent := range []struct{ path, body, ending string }{
		{"/v1/messages?beta=true", agentClaudeCode, `(?s)"marmot".*"call_2".*"stop_reason":"tool_use".*event: message_stop`},
		{"/v1/responses", agentCodex, `(?s)"marmot".*event: response.output_item.done\n[^\n]*"call_2".*event: response.completed`},
	} {
		for _, model := range []string{"claude-sonnet-5-5", "gpt-6-luna", "deepseek-flash", "qwen3.8-flash", "glm-5.3", "doubao-seed-2-1-pro-260628"} {
			t.Run(agent.path+" "+model, func(t *testing.T) {
				answer := s.Send(http.MethodPost, agent.path, user.Key, fmt.Sprintf(agent.body, model))

				require.Equal(t, http.StatusOK, answer.Status, "%s", answer.Body)
				require.Regexp(t, agent.ending, string(answer.Body))
				require.Equal(t, toolLoopUsage, user.Last().Usage)
			})
		}
	}
}
