package graph

import (
	"context"
	"strings"

	"github.com/99designs/gqlgen/graphql"
	"github.com/vektah/gqlparser/v2/ast"

	"tollgate/internal/account"
	"tollgate/internal/fault"
)

var roles = map[string]account.Role{"KEY_HOLDER": account.KeyHolder, "SIGNED_IN": account.SignedIn, "ADMIN": account.Admin}

type fieldName struct{ object, field string }

// policy has the role that each field needs, as the schema's @access declares it.
type policy map[fieldName]account.Role

func policyOf(schema *ast.Schema) policy {
	p := policy{}
	for _, object := range schema.Types {
		for _, field := range object.Fields {
			access := field.Directives.ForName("access")
			if access == nil {
				access = object.Directives.ForName("access")
			}
			if access == nil {
				continue
			}
			if role, known := roles[access.Arguments.ForName("role").Value.Raw]; known {
				p[fieldName{object.Name, field.Name}] = role
			}
		}
	}
	return p
}

// allow refuses a field that declares no role.
func (p policy) allow(caller account.Caller, name fieldName) error {
	needed, declared := p[name]
	switch {
	case strings.HasPrefix(name.object, "__") || strings.HasPrefix(name.field, "__"):
		return nil // the schema is no secret
	case declared && caller.Role >= needed:
		return nil
	case caller.Role == account.Nobody:
		return fault.New(fault.Unauthenticated, "Send a sign-in token or the admin token as \"Authorization: Bearer\".")
	case needed == account.Admin:
		return fault.New(fault.Forbidden, "%s.%s is for admins.", name.object, name.field)
	}
	return fault.New(fault.Forbidden, "This credential does not reach %s.%s.", name.object, name.field)
}

func (p policy) enforce(ctx context.Context, next graphql.Resolver) (any, error) {
	field := graphql.GetFieldContext(ctx)
	if err := p.allow(callerOf(ctx), fieldName{field.Object, field.Field.Name}); err != nil {
		return nil, err
	}
	return next(ctx)
}

type callerKey struct{}

func callerOf(ctx context.Context) account.Caller {
	caller, _ := ctx.Value(callerKey{}).(account.Caller)
	return caller
}
