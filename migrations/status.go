package migrations

import (
	"context"
	"io/fs"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
)

// Latest is this binary's version of the schema.
func Latest() (version int) {
	names, _ := fs.Glob(files, "*.up.sql") // the pattern is valid
	for _, name := range names {
		digits, _, _ := strings.Cut(name, "_")
		number, _ := strconv.Atoi(digits)
		version = max(version, number)
	}
	return version
}

// Applied is the database's version of the schema, or 0 if it has none.
func Applied(ctx context.Context, pool *pgxpool.Pool) (version int, err error) {
	var exists bool
	if err := pool.QueryRow(ctx, "SELECT to_regclass('schema_migrations') IS NOT NULL").Scan(&exists); err != nil || !exists {
		return 0, err
	}
	err = pool.QueryRow(ctx, "SELECT coalesce(max(version), 0) FROM schema_migrations").Scan(&version)
	return version, err
}
