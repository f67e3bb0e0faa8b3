package ledger

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"

	"tollgate/internal/database"
	"tollgate/internal/id"
	"tollgate/sql"
)

// rowLockTimeout only matters when something outside the ledger has locked a row.
// It is short because every account waits for it.
const rowLockTimeout = 20 * time.Millisecond

// transact applies the tasks in one transaction of two round trips. It leaves
// alone the tasks whose account another transaction holds, and marks them busy.
func transact(ctx context.Context, conn *pgx.Conn, tasks []*task, options Options) (*book, error) {
	b, err := lockAndRead(ctx, conn, tasks, options)
	if err != nil {
		return nil, err
	}
	// Settlements go first, so that admissions can use what they free.
	for _, t := range tasks {
		switch {
		case t.busy || t.kind == admitTask:
		case b.keys[t.keyID] == nil:
			return nil, fmt.Errorf("key %s of request %s is missing", t.keyID, t.requestID)
		case t.kind == settleTask:
			b.settle(t.ref, t.bill, t.verdict.admittedAt)
		case t.kind == lapseTask:
			b.lapse(t.ref)
		}
	}
	for _, t := range tasks {
		switch _, held := b.holds[t.requestID]; {
		case t.busy || t.kind != admitTask:
		case held: // an earlier try did commit, and its verdict stands
			b.keys[t.keyID].confirm()
		case t.mayHold && b.now.Sub(t.verdict.admittedAt) >= options.Lease:
			// That try's hold may have lapsed into a usage row, and a request gets only one.
			t.verdict, t.mayHold = verdict{refusal: ErrUnavailable}, false
		default:
			t.verdict = b.admit(t.admission)
			t.mayHold = t.verdict.refusal == nil && !t.admission.Free
		}
	}
	return b, database.Pipeline(ctx, conn, append(b.writes(ctx, options.Lease), database.Statement(ctx, "COMMIT"))...)
}

func lockAndRead(ctx context.Context, conn *pgx.Conn, tasks []*task, options Options) (*book, error) {
	r := &reading{mode: options.Mode}
	r.wantFor(tasks)
	var busy []id.ID
	// Each statement has a snapshot of its own, so the reads see all that the
	// locks' last holders wrote.
	steps := []database.Step{
		database.Statement(ctx, "BEGIN ISOLATION LEVEL READ COMMITTED"),
		func(db sql.DBTX) error { return configure(ctx, db, options.idleTimeout(), rowLockTimeout) },
		func(db sql.DBTX) (err error) {
			busy, err = sql.New(db).AccountTryLockMany(ctx, r.wantedKeys.AccountIDs)
			return err
		},
	}
	if err := database.Pipeline(ctx, conn, append(steps, r.steps(ctx)...)...); err != nil {
		return nil, err
	}
	for _, t := range tasks {
		t.busy = slices.Contains(busy, t.accountID)
	}

	b, err := r.book()
	if err != nil {
		return nil, err
	}
	return b, b.readLapsed(ctx, conn, tasks)
}

func configure(ctx context.Context, db sql.DBTX, idleTimeout, lockTimeout time.Duration) error {
	return sql.New(db).LedgerTransactionConfigure(ctx, sql.LedgerTransactionConfigureParams{
		IdleTimeoutMs: strconv.FormatInt(idleTimeout.Milliseconds(), 10),
		LockTimeoutMs: strconv.FormatInt(lockTimeout.Milliseconds(), 10),
	})
}
