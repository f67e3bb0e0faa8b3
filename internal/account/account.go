// Package account knows the users, and the tokens and keys that stand for them.
//
// A credential is shown once, when it is made. Only its hash is stored.
package account

import (
	"time"

	"tollgate/internal/database"
	"tollgate/sql"
)

// Options configures a Service.
type Options struct {
	AdminToken  string // may be empty
	KeyPrefix   string
	KeyLifetime time.Duration
}

// Service manages accounts.
type Service struct {
	db      database.Conn
	queries *sql.Queries
	options Options
	known   *knownKeys
}

// New makes a Service.
func New(db database.Conn, options Options) *Service {
	return &Service{db: db, queries: sql.New(db), options: options, known: &knownKeys{}}
}
