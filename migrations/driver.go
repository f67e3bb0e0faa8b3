package migrations

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/golang-migrate/migrate/v4/database"
	"github.com/jackc/pgx/v5"
)

// driver is golang-migrate's way to the database. Its own commits a file and its version
// apart, so that a kill in between blocks every later start, and it takes a lock on the
// session, which PgBouncer would give to someone else.
type driver struct {
	ctx  context.Context
	conn *pgx.Conn
	next int
}

func (d *driver) Version() (version int, dirty bool, err error) {
	_, err = d.conn.Exec(d.ctx, "CREATE TABLE IF NOT EXISTS schema_migrations (version bigint PRIMARY KEY, dirty boolean NOT NULL)")
	if err == nil {
		err = d.conn.QueryRow(d.ctx, "SELECT version, dirty FROM schema_migrations").Scan(&version, &dirty)
	}
	if errors.Is(err, pgx.ErrNoRows) {
		return database.NilVersion, false, nil
	}
	return version, dirty, err
}

func (d *driver) SetVersion(version int, _ bool) error {
	d.next = version
	return nil
}

// Run sends one query string, which PostgreSQL runs as one transaction.
func (d *driver) Run(file io.Reader) error {
	statements, err := io.ReadAll(file)
	if err != nil {
		return err
	}
	// The server goes on with a killed node's migration, though Up's lock is gone.
	// This lock makes the next node wait for its end before it reads the version.
	const script = "LOCK schema_migrations;\n%s;\nDELETE FROM schema_migrations; INSERT INTO schema_migrations (version, dirty) VALUES (%d, false);"
	if _, err := d.conn.Exec(d.ctx, fmt.Sprintf(script, statements, d.next)); err != nil {
		return fmt.Errorf("migration %d: %w", d.next, err)
	}
	return nil
}

// Up holds the lock and the connection.
func (*driver) Lock() error   { return nil }
func (*driver) Unlock() error { return nil }
func (*driver) Close() error  { return nil }

func (*driver) Open(string) (database.Driver, error) { return nil, errors.ErrUnsupported }
func (*driver) Drop() error                          { return errors.ErrUnsupported }
