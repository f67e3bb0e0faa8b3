package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"

	"github.com/tidwall/gjson"

	"tollgate/internal/provider"
	"tollgate/internal/secret"
	"tollgate/internal/testkit/fakestripe"
	outside "tollgate/internal/testkit/rig"
)

// rig is the three servers. Tollgate runs as shipped, on its embedded database.
type rig struct {
	mock, proxy, tollgate *server
	stripe                *fakestripe.Server

	started    []*server
	dir        string
	binary     string
	env        []string
	adminToken string
}

type server struct {
	url     string
	process *exec.Cmd
}

// startRig gives a rig to stop even when it fails.
func startRig(binary string) (r *rig, err error) {
	r = &rig{adminToken: secret.New("")}
	self, err := os.Executable()
	if err != nil {
		return r, err
	}
	if r.binary, err = filepath.Abs(binary); err != nil {
		return r, err
	}
	if r.dir, err = os.MkdirTemp("", "tollbench-"); err != nil {
		return r, err
	}
	if r.mock, err = r.start(self, "-role", "mock"); err != nil {
		return r, err
	}
	if r.proxy, err = r.start(self, "-role", "proxy", "-upstream", r.mock.url); err != nil {
		return r, err
	}
	r.env = []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + os.Getenv("HOME"), "TOLLGATE_PG_BIN=" + os.Getenv("TOLLGATE_PG_BIN"),
		"TOLLGATE_DATA_DIR=" + r.dir, "TOLLGATE_LISTEN=127.0.0.1:0", "TOLLGATE_LOG_LEVEL=warn",
		"TOLLGATE_ADMIN_TOKEN=" + r.adminToken, "OPENAI_API_KEY=mock",
	}
	for _, kind := range provider.Vendors {
		r.env = append(r.env, string(kind)+"_API_BASE="+r.mock.url+"/v1")
	}
	var selling map[string]string
	if r.stripe, selling, err = outside.StartStripe(); err != nil {
		return r, err
	}
	for name, value := range selling {
		r.env = append(r.env, name+"="+value)
	}
	if r.tollgate, err = r.start(r.binary, "serve"); err != nil {
		return r, err
	}
	r.stripe.SetWebhookURL(r.tollgate.url + outside.WebhookPath)
	return r, nil
}

func (r *rig) command(program string, args ...string) *exec.Cmd {
	command := exec.Command(program, args...)
	// The empty folder has no .env, and the environment has only what is named here.
	command.Dir, command.Env, command.Stderr = r.dir, append([]string{}, r.env...), os.Stderr
	return command
}

var servingLine = regexp.MustCompile(`serving on (\S+)`)

func (r *rig) start(program string, args ...string) (*server, error) {
	s := &server{process: r.command(program, args...)}
	_, inErr := s.process.StdinPipe()
	output, outErr := s.process.StdoutPipe()
	if err := errors.Join(inErr, outErr, s.process.Start()); err != nil {
		return nil, err
	}
	r.started = append(r.started, s)
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if match := servingLine.FindStringSubmatch(lines.Text()); match != nil {
			s.url = match[1]
			return s, nil
		}
	}
	return nil, fmt.Errorf("%s did not start", program)
}

func (s *server) stop() {
	_ = s.process.Process.Signal(syscall.SIGTERM) // it may have exited already
	_ = s.process.Wait()                          // the signal is its cause
}

func (r *rig) stop() error {
	for _, s := range slices.Backward(r.started) {
		s.stop()
	}
	if r.stripe != nil {
		r.stripe.Close()
	}
	return os.RemoveAll(r.dir)
}

// admin runs a GraphQL operation. Its answer is under the alias "result".
func (r *rig) admin(ctx context.Context, operation string, args ...any) (gjson.Result, error) {
	body, _ := json.Marshal(map[string]string{"query": "mutation { result: " + fmt.Sprintf(operation, args...) + " }"}) // a string cannot fail
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, r.tollgate.url+"/graphql", bytes.NewReader(body))
	if err != nil {
		return gjson.Result{}, err
	}
	request.Header = http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + r.adminToken}}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return gjson.Result{}, err
	}
	defer response.Body.Close()
	reply, err := io.ReadAll(response.Body)
	if err == nil && gjson.GetBytes(reply, "errors").Exists() {
		err = fmt.Errorf("%s", reply)
	}
	return gjson.GetBytes(reply, "data.result"), err
}

// makeAccounts saves the model, and gives the keys of so many funded accounts.
// Their rate limit is on, but out of reach.
func (r *rig) makeAccounts(ctx context.Context, count int) (keys []string, err error) {
	_, err = r.admin(ctx, `saveModel(input: {id: "bench", maxOutputTokens: 8192, price: {input: "3", output: "15"},
		routes: [{provider: "openai", upstreamModel: "mock"}]}) { id }`)
	for err == nil && len(keys) < count {
		var key string
		key, err = r.makeAccount(ctx, fmt.Sprintf("user%d@example.com", len(keys)), "payg")
		keys = append(keys, key)
	}
	return keys, err
}

// makeAccountOnAllowance sets each kind of limit, out of reach.
func (r *rig) makeAccountOnAllowance(ctx context.Context) (string, error) {
	_, err := r.admin(ctx, `savePlan(input: {id: "bench", name: "Bench",
		allowance: {dailyTextRequests: 1000000000, monthlyTokens: 1000000000000, monthlySpend: "1000000"}}) { id }`)
	if err != nil {
		return "", err
	}
	return r.makeAccount(ctx, "allowance@example.com", "bench")
}

func (r *rig) makeAccount(ctx context.Context, email, planID string) (string, error) {
	user, err := r.admin(ctx, `createUser(input: {email: %q, planId: %q}) { id }`, email, planID)
	if err != nil {
		return "", err
	}
	userID := user.Get("id").Str
	if _, err := r.admin(ctx, `grantCredits(input: {userId: %q, amount: "100000", reason: "bench", idempotencyKey: %[1]q}) { held }`, userID); err != nil {
		return "", err
	}
	issued, err := r.admin(ctx, `createApiKey(input: {userId: %q, name: "bench", rpm: 100000000}) { secret }`, userID)
	return issued.Get("secret").Str, err
}

// audit also checks that each request that a client saw answered has one usage row.
func (r *rig) audit(served int) error {
	output, err := r.command(r.binary, "audit").Output()
	fmt.Printf("\n%s", output)
	if err != nil {
		return fmt.Errorf("the audit failed: %w", err)
	}
	if want := fmt.Sprintf("requests: %d, open holds: 0,", served); !strings.Contains(string(output), want) {
		return fmt.Errorf("the clients saw %d answers, so the audit should say %q", served, want)
	}
	return nil
}
