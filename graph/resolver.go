// Package graph serves the GraphQL API. Its resolvers only translate: the schema
// says who may call what, and the services hold the rules.
package graph

import (
	"tollgate/internal/account"
	"tollgate/internal/catalog"
	"tollgate/internal/ledger"
)

// Resolver holds the services that the resolvers call.
type Resolver struct {
	Accounts *account.Service
	Books    *ledger.Books
	Catalog  *catalog.Catalog
}
