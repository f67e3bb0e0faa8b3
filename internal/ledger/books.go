package ledger

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"tollgate/internal/database"
	"tollgate/internal/fault"
	"tollgate/internal/id"
	"tollgate/internal/money"
	"tollgate/sql"
)

// The kinds of ledger entry.
const (
	grantEntry      = "GRANT"
	correctionEntry = "CORRECTION"
)

// An entry's transaction holds the account's lock across several round trips.
const (
	entryIdleTimeout = 5 * time.Second
	entryLockTimeout = 10 * time.Second
)

// Books reads the ledger, and writes the entries that are not requests.
type Books struct{ db database.Conn }

// NewBooks makes Books.
func NewBooks(db database.Conn) *Books { return &Books{db: db} }

// Wallet is an account's credits.
type Wallet struct {
	Balance money.Amount // the held part included
	Held    money.Amount
	Owed    money.Amount
}

// Wallet reads an account's credits, or fails with NotFound.
func (b *Books) Wallet(ctx context.Context, accountID id.ID) (*Wallet, error) {
	row, err := sql.New(b.db).WalletGet(ctx, accountID)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, fault.New(fault.NotFound, "There is no such user.")
	}
	return &Wallet{Balance: money.Amount(row.BalanceNanos), Held: money.Amount(row.HeldNanos), Owed: money.Amount(row.OwedNanos)}, err
}

// Grant is credits that an admin gives.
type Grant struct {
	UserID         id.ID
	Amount         money.Amount
	Reason         string
	IdempotencyKey string
}

var errKeyReused = fault.InField(fault.Conflict, "idempotencyKey", "was used for a grant to another user or of another amount")

// Grant adds credits once per idempotency key. The same key with another user
// or amount fails with Conflict.
func (b *Books) Grant(ctx context.Context, grant Grant) (wallet *Wallet, err error) {
	if grant.Amount <= 0 {
		return nil, fault.InField(fault.Invalid, "amount", "must be above zero")
	}
	if err := fault.First(fault.CheckLine("reason", grant.Reason, 1000), fault.CheckLine("idempotencyKey", grant.IdempotencyKey, 255)); err != nil {
		return nil, err
	}
	err = pgx.BeginFunc(ctx, b.db, func(tx pgx.Tx) (err error) {
		wallet, err = NewBooks(tx).post(ctx, sql.EntryCreateParams{
			AccountID: grant.UserID, ID: id.New(), Kind: grantEntry, AmountNanos: int64(grant.Amount),
			Reason: grant.Reason, IdempotencyKey: "grant:" + grant.IdempotencyKey,
		})
		return err
	})
	if database.Violates(err, "ledger_entries_idempotency_key_key") {
		return nil, errKeyReused
	}
	return wallet, err
}

// post writes an entry and its change to the balance. b must be on a transaction.
func (b *Books) post(ctx context.Context, entry sql.EntryCreateParams) (*Wallet, error) {
	q := sql.New(b.db)
	if err := configure(ctx, b.db, entryIdleTimeout, entryLockTimeout); err != nil {
		return nil, err
	}
	if err := q.AccountLock(ctx, entry.AccountID); err != nil {
		return nil, err
	}
	wallet, err := b.Wallet(ctx, entry.AccountID)
	if err != nil {
		return nil, err
	}

	switch first, err := q.EntryGetByIdempotencyKey(ctx, entry.IdempotencyKey); {
	case err == nil && first.AccountID == entry.AccountID && first.AmountNanos == entry.AmountNanos:
		return wallet, nil
	case err == nil:
		return nil, errKeyReused
	case !errors.Is(err, pgx.ErrNoRows):
		return nil, err
	}

	if wallet.Balance += money.Amount(entry.AmountNanos); wallet.Balance > money.Max {
		return nil, fault.InField(fault.Invalid, "amount", "would take the balance above %s", money.Max)
	}
	if err := q.EntryCreate(ctx, entry); err != nil {
		return nil, err
	}
	return wallet, q.WalletAddMany(ctx, sql.WalletAddManyParams{
		AccountIDs: []id.ID{entry.AccountID}, BalanceNanos: []int64{entry.AmountNanos}, HeldNanos: []int64{0},
	})
}

// PruneWindows deletes the rate-limit rows that no window reaches any more.
func (b *Books) PruneWindows(ctx context.Context) error {
	const batch = 10_000
	for {
		deleted, err := sql.New(b.db).RateWindowDeleteOld(ctx, sql.RateWindowDeleteOldParams{OlderThan: 2 * WindowLength, MaxRows: batch})
		if err != nil || deleted < batch {
			return err
		}
	}
}
