// Package migrations brings a database's schema up to this binary's.
package migrations

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"strings"

	"github.com/golang-migrate/migrate/v4"
	"github.com/golang-migrate/migrate/v4/database"
	migratepgx "github.com/golang-migrate/migrate/v4/database/pgx/v5"
	"github.com/golang-migrate/migrate/v4/source/iofs"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivermigrate"
)

//go:embed *.sql
var files embed.FS

// Up applies Tollgate's and River's migrations. Nodes may call it together.
func Up(ctx context.Context, pool *pgxpool.Pool) error {
	// River's migrator takes no lock, so one connection holds a lock for both.
	lock, err := pgx.ConnectConfig(ctx, pool.Config().ConnConfig)
	if err != nil {
		return fmt.Errorf("connect to the database: %w", err)
	}
	defer lock.Close(context.WithoutCancel(ctx))
	if _, err := lock.Exec(ctx, "SELECT pg_advisory_lock(hashtext('tollgate'), hashtext('migrations'))"); err != nil {
		return fmt.Errorf("wait for another node's migration: %w", err)
	}

	if err := upOwn(pool.Config().ConnConfig); err != nil {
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

func upOwn(config *pgx.ConnConfig) error {
	source, err := iofs.New(files, ".")
	if err != nil {
		return err
	}
	db := stdlib.OpenDB(*config)
	defer db.Close()
	driver, err := migratepgx.WithInstance(db, &migratepgx.Config{})
	if err != nil {
		return err
	}
	defer driver.Close()
	migrator, err := migrate.NewWithInstance("iofs", source, "pgx5", &atomicDriver{Driver: driver})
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

// atomicDriver commits each file together with its version. golang-migrate
// commits them apart, and a kill in between blocks every later start.
type atomicDriver struct {
	database.Driver
	next int
}

func (d *atomicDriver) SetVersion(version int, _ bool) error {
	d.next = version
	return nil
}

// Run sends one query string, which PostgreSQL runs as one transaction.
func (d *atomicDriver) Run(file io.Reader) error {
	record := fmt.Sprintf(";\nDELETE FROM %[1]s; INSERT INTO %[1]s (version, dirty) VALUES (%d, false);",
		migratepgx.DefaultMigrationsTable, d.next)
	return d.Driver.Run(io.MultiReader(file, strings.NewReader(record)))
}
