// Package account knows the users, and the passwords, tokens and keys that stand for them.
//
// A credential is shown once, when it is made. Only its hash is stored.
package account

import (
	"time"

	"github.com/jackc/pgx/v5"

	"tollgate/internal/database"
	"tollgate/internal/jobs"
	"tollgate/internal/mail"
	"tollgate/sql"
)

// Options configures a Service.
type Options struct {
	AdminToken  string // may be empty
	DefaultPlan string
	KeyPrefix   string
	KeyLifetime time.Duration
	MaxKeys     int // that one user has in force

	// Links lead to SiteURL, and never to a host that a request names.
	SiteURL string
	Mail    mail.Settings
	Jobs    *jobs.Queue // needed only with mail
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

// On gives a Service that works inside the transaction.
func (s *Service) On(tx pgx.Tx) *Service { return New(tx, s.options) }
