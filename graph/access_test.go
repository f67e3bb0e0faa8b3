package graph_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"tollgate/graph"
	"tollgate/graph/generated"
	"tollgate/internal/account"
	"tollgate/internal/money"
	kit "tollgate/internal/testkit"
)

var schema = generated.NewExecutableSchema(generated.Config{}).Schema()

func TestAFieldThatDeclaresNoAccessIsRefusedEvenToAnAdmin(t *testing.T) {
	forgetful := gqlparser.MustLoadSchema(&ast.Source{Input: "type Query { secret: String }"})
	require.Error(t, graph.Allow(forgetful, account.Admin, "Query", "secret"))
}

func TestEveryFieldDeclaresItsAccessAndIsDescribed(t *testing.T) {
	for _, object := range schema.Types {
		for _, field := range object.Fields {
			if object.BuiltIn || strings.HasPrefix(field.Name, "__") {
				continue
			}
			require.NotEmpty(t, field.Description, "%s.%s", object.Name, field.Name)
			if object.Kind == ast.Object {
				require.NoError(t, graph.Allow(schema, account.Admin, object.Name, field.Name))
			}
		}
	}
}

func TestEachCredentialReachesOnlyItsOwnPartOfTheAPI(t *testing.T) {
	t.Parallel()
	s := kit.NewStack(t)
	user := s.NewAccount(money.Dollar)
	s.MustCall(user.Key, kit.Call{})
	friend, _ := user.NewFriendKey()
	ladder := []string{"", user.Key, user.SignIn(), kit.AdminToken}
	const keyHolder, signedIn, admin = 1, 2, 3

	for query, lowest := range map[string]int{
		`{ me { wallet { balance } usage { nodes { cost } } } }`:            keyHolder,
		`{ models { id price { input } } }`:                                 keyHolder,
		`{ me { email } }`:                                                  signedIn,
		`{ me { apiKeys { hint } } }`:                                       signedIn,
		`mutation { createApiKey(input: {name: "k"}) { secret } }`:          signedIn,
		`{ models { routes { upstreamModel } } }`:                           admin,
		`{ providers { apiBase } }`:                                         admin,
		`{ user(id: "` + user.ID + `") { id } }`:                            admin,
		`mutation { signInAs(userId: "` + user.ID + `") { token } }`:        admin,
		`mutation { createUser(input: {email: "new@example.com"}) { id } }`: admin,
		`mutation { grantCredits(input: {userId: "` + user.ID + `", amount: "1", reason: "r", idempotencyKey: "k"}) { held } }`: admin,
	} {
		requireError(t, s.GraphQL(friend, query, nil), "FORBIDDEN", "friend key")
		requireError(t, s.GraphQL("a-wrong-token", query, nil), "UNAUTHENTICATED", "")
		for rung, credential := range ladder {
			switch reply := s.GraphQL(credential, query, nil); {
			case rung >= lowest:
				require.Empty(t, reply.Get("errors").Raw, query)
			case rung == 0:
				requireError(t, reply, "UNAUTHENTICATED", "")
			default:
				requireError(t, reply, "FORBIDDEN", "")
			}
		}
	}
	requireError(t, s.GraphQL(user.SignIn(), `{ me { usage { nodes { providerCost } } } }`, nil), "FORBIDDEN", "for admins")
}

func TestAnotherUsersKeyIsNotFound(t *testing.T) {
	t.Parallel()
	s := kit.NewStack(t)
	owner, other := s.NewAccount(money.Dollar), s.NewAccount(0)
	s.MustCall(owner.Key, kit.Call{})
	token := other.SignIn()
	for _, mutation := range []string{
		`revokeKey(id: $id) { id }`, `rotateKey(id: $id) { secret }`,
		`extendKey(input: {id: $id}) { id }`, `updateKey(input: {id: $id, rpm: 1}) { id }`,
	} {
		for _, keyID := range []string{owner.KeyID, "no such id"} {
			requireError(t, s.GraphQL(token, `mutation($id: ID!) { `+mutation+` }`, kit.Object{"id": keyID}), "NOT_FOUND", "no such key")
		}
	}
	requireError(t, s.GraphQL(token, `mutation($id: ID) { createApiKey(input: {name: "k", userId: $id}) { secret } }`, kit.Object{"id": owner.ID}), "FORBIDDEN", "userId")
	require.JSONEq(t, `{"apiKeys":[{"id":"`+other.KeyID+`"}],"usage":{"nodes":[]}}`,
		s.Query(token, `{ me { apiKeys { id } usage { nodes { id } } } }`, nil).Get("me").Raw)
	s.MustCall(owner.Key, kit.Call{})
}
