package testkit

import (
	"encoding/json"
	"maps"
	"net/http"

	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"tollgate/internal/id"
	"tollgate/internal/money"
)

// Object is a JSON object.
type Object = map[string]any

// The test models. Per token they cost 3 micro-dollars for input, 15 for output,
// 0.3 for a cache read, and 3.75 or 6 for a cache write.
const (
	OpenAIModel    = "test-gpt"
	AnthropicModel = "test-claude"
	UsualCost      = 6000 * money.Micro
)

// Price is the test models' price, with any further fields.
func Price(more ...Object) Object {
	return merged(Object{"input": "3", "output": "15", "cacheRead": "0.3", "cacheWrite": "3.75", "cacheWriteLong": "6"}, more)
}

func merged(base Object, more []Object) Object {
	for _, fields := range more {
		maps.Copy(base, fields)
	}
	return base
}

// GraphQL gives a request's whole reply, errors included.
func (n *Node) GraphQL(token, query string, variables Object) gjson.Result {
	n.t.Helper()
	body, err := json.Marshal(Object{"query": query, "variables": variables})
	require.NoError(n.t, err)
	return n.Send(http.MethodPost, "/graphql", token, string(body)).JSON()
}

// Query gives the data of a request that must succeed.
func (n *Node) Query(token, query string, variables Object) gjson.Result {
	n.t.Helper()
	reply := n.GraphQL(token, query, variables)
	require.Empty(n.t, reply.Get("errors").Raw, query)
	return reply.Get("data")
}

// Admin is Query with the admin token.
func (n *Node) Admin(query string, variables Object) gjson.Result {
	n.t.Helper()
	return n.Query(AdminToken, query, variables)
}

// ModelInput is a model with the test prices, on a provider, with any further fields.
func ModelInput(modelID, providerID string, more ...Object) Object {
	return merged(Object{
		"id": modelID, "contextWindow": 200_000, "maxOutputTokens": 8192, "price": Price(),
		"routes": []Object{{"provider": providerID, "upstreamModel": "upstream-model"}},
	}, more)
}

// SaveModel saves a ModelInput.
func (n *Node) SaveModel(modelID, providerID string, more ...Object) {
	n.t.Helper()
	n.Admin(`mutation($input: ModelInput!) { saveModel(input: $input) { id } }`, Object{"input": ModelInput(modelID, providerID, more...)})
}

// SaveTestModels saves OpenAIModel and AnthropicModel, with any further fields.
func (n *Node) SaveTestModels(more ...Object) {
	n.t.Helper()
	n.SaveModel(OpenAIModel, "openai", more...)
	n.SaveModel(AnthropicModel, "anthropic", more...)
}

// Account is a user with one key.
type Account struct {
	ID  string
	Key string
	// KeyID is the id of Key.
	KeyID string
	// Node is where its books are read.
	Node *Node
}

// NewAccount makes a user with credits, and a key with any further terms.
func (n *Node) NewAccount(credits money.Amount, terms ...Object) *Account {
	n.t.Helper()
	user := n.Admin(`mutation($email: String!) { createUser(input: {email: $email, planId: "payg"}) { id } }`,
		Object{"email": id.New().String() + "@example.com"})
	a := &Account{ID: user.Get("createUser.id").Str, Node: n}
	if credits > 0 {
		a.Grant(credits)
	}
	a.Key, a.KeyID = a.NewKey(terms...)
	return a
}

// Grant adds credits.
func (a *Account) Grant(credits money.Amount) {
	a.Node.t.Helper()
	a.Node.Admin(`mutation($input: GrantCreditsInput!) { grantCredits(input: $input) { balance } }`,
		Object{"input": Object{"userId": a.ID, "amount": credits.String(), "reason": "test", "idempotencyKey": id.New().String()}})
}

// NewKey has an admin make a user key.
func (a *Account) NewKey(terms ...Object) (secret, keyID string) {
	a.Node.t.Helper()
	return a.issue("createApiKey", terms)
}

// NewFriendKey has an admin make a friend key.
func (a *Account) NewFriendKey(terms ...Object) (secret, keyID string) {
	a.Node.t.Helper()
	return a.issue("createFriendKey", terms)
}

func (a *Account) issue(mutation string, terms []Object) (secret, keyID string) {
	a.Node.t.Helper()
	issued := a.Node.Admin(`mutation($input: KeyInput!) { issued: `+mutation+`(input: $input) { secret key { id } } }`,
		Object{"input": merged(Object{"name": "test", "userId": a.ID}, terms)})
	return issued.Get("issued.secret").Str, issued.Get("issued.key.id").Str
}

// SignIn gives a sign-in token.
func (a *Account) SignIn() string {
	a.Node.t.Helper()
	return a.Node.Admin(`mutation($id: ID!) { signInAs(userId: $id) { token } }`, Object{"id": a.ID}).Get("signInAs.token").Str
}

// Read gives fields of the user, as an admin sees them.
func (a *Account) Read(fields string) gjson.Result {
	a.Node.t.Helper()
	return a.Node.Admin(`query($id: ID!) { user(id: $id) { `+fields+` } }`, Object{"id": a.ID}).Get("user")
}

// Wallet is an account's credits.
type Wallet struct{ Balance, Held money.Amount }

// Wallet reads the credits.
func (a *Account) Wallet() Wallet {
	a.Node.t.Helper()
	wallet := a.Read("wallet { balance held }").Get("wallet")
	return Wallet{Balance: a.amount(wallet.Get("balance")), Held: a.amount(wallet.Get("held"))}
}

// AwaitSettled waits until count requests have their usage records.
func (a *Account) AwaitSettled(count int) {
	a.Node.t.Helper()
	Await(a.Node.t, "the requests are settled", func() bool { return len(a.Records()) >= count })
}

// Record is a usage record.
type Record struct {
	ID, Model, Outcome                     string
	Usage                                  money.Usage
	Cost, Charged, Shortfall, ProviderCost money.Amount
	Estimated                              bool
}

// Records reads the usage, newest first.
func (a *Account) Records() (records []Record) {
	a.Node.t.Helper()
	page := a.Read(`usage(first: 1000) { nodes { id model outcome inputTokens cacheReadTokens cacheWriteTokens
		cacheWriteLongTokens outputTokens searches cost charged shortfall providerCost estimated } }`)
	for row := range page.Get("usage.nodes").Values() {
		long := row.Get("cacheWriteLongTokens").Int()
		records = append(records, Record{
			ID: row.Get("id").Str, Model: row.Get("model").Str, Outcome: row.Get("outcome").Str,
			Usage: money.Usage{
				Input: row.Get("inputTokens").Int(), CacheRead: row.Get("cacheReadTokens").Int(),
				CacheWrite: row.Get("cacheWriteTokens").Int() - long, CacheWriteLong: long,
				Output: row.Get("outputTokens").Int(), Searches: row.Get("searches").Int(),
			},
			Cost: a.amount(row.Get("cost")), Charged: a.amount(row.Get("charged")),
			Shortfall: a.amount(row.Get("shortfall")), ProviderCost: a.amount(row.Get("providerCost")),
			Estimated: row.Get("estimated").Bool(),
		})
	}
	return records
}

// Last is the newest usage record.
func (a *Account) Last() Record {
	a.Node.t.Helper()
	records := a.Records()
	require.NotEmpty(a.Node.t, records, "there is no usage record")
	return records[0]
}

// RequireExact checks the newest record's charge, which is no estimate.
func (a *Account) RequireExact(charged money.Amount) {
	a.Node.t.Helper()
	record := a.Last()
	require.Equal(a.Node.t, charged, record.Charged, "%+v", record)
	require.False(a.Node.t, record.Estimated, "%+v", record)
}

// RequireEstimate checks that the newest record is an estimate within ten input
// tokens of charged: a count also allows for the framing of messages.
func (a *Account) RequireEstimate(charged money.Amount) {
	a.Node.t.Helper()
	record := a.Last()
	require.InDelta(a.Node.t, int64(charged), int64(record.Charged), float64(30*money.Micro), "%+v", record)
	require.True(a.Node.t, record.Estimated, "%+v", record)
}

func (a *Account) amount(text gjson.Result) money.Amount {
	amount, err := money.Parse(text.Str)
	require.NoError(a.Node.t, err)
	return amount
}
