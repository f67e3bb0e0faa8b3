package gateway_test

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"tollgate/internal/testkit/strict"
)

// The tests are in clients/. They expect the tool loop, or else one object of JSON.
func TestTheNpmPackagesPass(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat("clients/node_modules"); err != nil {
		t.Skip("the npm packages in gateway/clients are not installed; make test installs them")
	}
	s := strictStack(t, func(request *strict.Request) strict.Answer {
		if len(request.Tools) > 0 {
			return toolLoop(request)
		}
		return strict.Answer{Text: `{"city":"Zürich"}`, Stop: strict.AtEnd, Usage: toolLoopUsage}
	})
	user := s.NewAccount(100 * dollar)

	node := exec.CommandContext(t.Context(), "node", "--test-reporter=tap", "clients/all.test.js")
	node.Env = []string{"TOLLGATE_URL=" + s.URL, "TOLLGATE_API_KEY=" + user.Key, "TOLLGATE_EMPTY_KEY=" + s.NewAccount(0).Key}
	output, err := node.CombinedOutput()

	require.NoError(t, err, "%s", output)
	require.Regexp(t, `# pass [1-9]`, string(output))
	require.Len(t, user.Records(), len(s.Provider.Calls()))
}
