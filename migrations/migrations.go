// Package migrations brings a database's schema up to this binary's.
package migrations

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"

	"github.com/golang-migrate/migrate/v4"
	"github.com/golang-migrate/migrate/v4/source/iofs"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
)

//go:embed *.sql
var files embed.FS

const takeLock = `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0;
	SELECT pg_advisory_xact_lock(hashtext('tollgate'), hashtext('migrations'))`

// Up applies Tollgate's and River's migrations. Nodes may call it together.
func Up(ctx context.Context, pool *pgxpool.Pool) error {
	// River's migrator takes no lock, so one transaction holds a lock for both. A
	// session's lock would stay behind in PgBouncer.
	lock, err := pgx.ConnectConfig(ctx, pool.Config().ConnConfig)
	if err != nil {
		return fmt.Errorf("connect to the database: %w", err)
	}
	defer lock.Close(context.WithoutCancel(ctx))
	if _, err := lock.Exec(ctx, takeLock); err != nil {
		return fmt.Errorf("wait for another node's migration: %w", err)
	}

	if err := upOwn(ctx, pool); err != nil {
		return fmt.Errorf("migrate the database: %w", err)
	}
	river, err := rivermigrate.New(riverpgxv5.New(pool), &rivermigrate.Config{Logger: slog.New(slog.DiscardHandler)})
	if err == nil {
		_, err = river.Migrate(ctx, rivermigrate.DirectionUp, nil)
	}
	if err != nil {
		return fmt.Errorf("migrate River's tables: %w", err)
	}
	return nil
}

func upOwn(ctx context.Context, pool *pgxpool.Pool) error {
	source, err := iofs.New(files, ".")
	if err != nil {
		return err
	}
	conn, err := pool.Acquire(ctx)
	if err != nil {
		return err
	}
	defer conn.Release()
	migrator, err := migrate.NewWithInstance("iofs", source, "pgx5", &driver{ctx: ctx, conn: conn.Conn()})
	if err != nil {
		return err
	}

	switch err := migrator.Up(); {
	case errors.Is(err, migrate.ErrNoChange):
		return nil
	case errors.Is(err, fs.ErrNotExist):
		return errors.New("its schema is newer than this binary; run the newer Tollgate")
	default:
		return err
	}
}
