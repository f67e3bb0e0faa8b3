package graph

import (
	"github.com/vektah/gqlparser/v2/ast"

	"tollgate/internal/account"
)

// Allow is the check that a field of the schema would get.
func Allow(schema *ast.Schema, role account.Role, object, field string) error {
	return policyOf(schema).allow(account.Caller{Role: role}, fieldName{object, field})
}
