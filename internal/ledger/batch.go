package ledger

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"

	"tollgate/internal/database"
	"tollgate/internal/id"
	"tollgate/internal/money"
	"tollgate/sql"
)

// rowLockTimeout only matters when something outside the ledger has locked a row.
const rowLockTimeout = 250 * time.Millisecond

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
			b.settle(t.ref, t.bill)
		case t.kind == lapseTask:
			b.lapse(t.ref)
		}
	}
	for _, t := range tasks {
		switch _, held := b.holds[t.requestID]; {
		case t.busy || t.kind != admitTask:
		case held: // an earlier try did commit, and its verdict stands
		case t.mayHold && b.now.Sub(t.verdict.admittedAt) >= options.Lease:
			// That try's hold may have lapsed into a usage row, and a request gets only one.
			t.verdict, t.mayHold = verdict{refusal: ErrUnavailable}, false
		default:
			t.verdict = b.admit(t.admission)
			t.mayHold = t.verdict.refusal == nil
		}
	}
	return b, database.Pipeline(ctx, conn, append(b.writes(ctx, options.Lease), database.Statement(ctx, "COMMIT"))...)
}

func lockAndRead(ctx context.Context, conn *pgx.Conn, tasks []*task, options Options) (*book, error) {
	wantedKeys := sql.KeyStateGetManyParams{WindowLength: WindowLength}
	var wantedHolds sql.HoldGetManyParams
	seen := make(map[id.ID]bool, len(tasks))
	for _, t := range tasks {
		if !seen[t.keyID] {
			seen[t.keyID] = true
			wantedKeys.AccountIDs = append(wantedKeys.AccountIDs, t.accountID)
			wantedKeys.KeyIDs = append(wantedKeys.KeyIDs, t.keyID)
		}
		if t.kind != admitTask || t.mayHold {
			wantedHolds.AccountIDs = append(wantedHolds.AccountIDs, t.accountID)
			wantedHolds.RequestIDs = append(wantedHolds.RequestIDs, t.requestID)
		}
	}

	var busy []id.ID
	var keys []sql.KeyStateGetManyRow
	var holds []sql.HoldGetManyRow
	// Each statement has a snapshot of its own, so the reads see all that the
	// locks' last holders wrote.
	steps := []database.Step{
		database.Statement(ctx, "BEGIN ISOLATION LEVEL READ COMMITTED"),
		func(db sql.DBTX) error { return configure(ctx, db, options.idleTimeout(), rowLockTimeout) },
		func(db sql.DBTX) (err error) {
			busy, err = sql.New(db).AccountTryLockMany(ctx, wantedKeys.AccountIDs)
			return err
		},
		func(db sql.DBTX) (err error) {
			keys, err = sql.New(db).KeyStateGetMany(ctx, wantedKeys)
			return err
		},
	}
	if len(wantedHolds.RequestIDs) > 0 {
		steps = append(steps, func(db sql.DBTX) (err error) {
			holds, err = sql.New(db).HoldGetMany(ctx, wantedHolds)
			return err
		})
	}
	if err := database.Pipeline(ctx, conn, steps...); err != nil {
		return nil, err
	}
	for _, t := range tasks {
		t.busy = slices.Contains(busy, t.accountID)
	}

	b, err := newBook(keys, holds)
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

func newBook(keys []sql.KeyStateGetManyRow, holds []sql.HoldGetManyRow) (*book, error) {
	b := &book{
		wallets: make(map[id.ID]*wallet, len(keys)),
		keys:    make(map[id.ID]*key, len(keys)),
		holds:   make(map[id.ID]openHold, len(holds)),
		lapsed:  map[id.ID]money.Amount{},
	}
	for _, row := range keys {
		if b.wallets[row.AccountID] == nil {
			stored := purse{total: money.Amount(row.WalletBalanceNanos), held: money.Amount(row.WalletHeldNanos)}
			b.wallets[row.AccountID] = &wallet{purse: stored, before: stored}
		}
		b.now, b.keys[row.ID] = row.Now, newKey(row, b.wallets[row.AccountID])
	}
	for _, row := range holds {
		hold := openHold{amount: money.Amount(row.AmountNanos), leaseEndsAt: row.LeaseEndsAt}
		if row.Checkpoint != nil {
			if err := json.Unmarshal(row.Checkpoint, &hold.checkpoint); err != nil {
				return nil, fmt.Errorf("checkpoint of request %s: %w", row.RequestID, err)
			}
		}
		b.holds[row.RequestID] = hold
	}
	return b, nil
}

// readLapsed takes a third round trip, but only for a settlement whose hold is gone.
func (b *book) readLapsed(ctx context.Context, conn *pgx.Conn, tasks []*task) error {
	var wanted sql.UsageGetUncorrectedManyParams
	for _, t := range tasks {
		if _, open := b.holds[t.requestID]; t.kind == settleTask && !t.busy && !open {
			wanted.AccountIDs = append(wanted.AccountIDs, t.accountID)
			wanted.CreatedAt = append(wanted.CreatedAt, t.verdict.admittedAt)
			wanted.RequestIDs = append(wanted.RequestIDs, t.requestID)
		}
	}
	if len(wanted.RequestIDs) == 0 {
		return nil
	}
	rows, err := sql.New(conn).UsageGetUncorrectedMany(ctx, wanted)
	for _, row := range rows {
		b.lapsed[row.RequestID] = money.Amount(row.ChargedNanos)
	}
	return err
}
