package ledger

import (
	"context"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5"

	"tollgate/internal/account"
	"tollgate/internal/database"
	"tollgate/sql"
)

// confirmAndWrite commits a recalled book in one round trip, and gives the database's time.
// It fails unless it gets the accounts' locks, and then finds all as the book had it.
func (b *book) confirmAndWrite(ctx context.Context, conn *pgx.Conn, tasks []*task, options Options) (time.Time, error) {
	var found []sql.KeyStateConfirmManyRow
	steps := []database.Step{configureBatch(ctx, options)}
	if len(tasks) == 1 && len(b.opened) == 1 {
		lone := b.loneHold(options.Lease)
		steps = append(steps, func(db sql.DBTX) error {
			row, err := sql.New(db).LoneHoldCreate(ctx, lone)
			found = []sql.KeyStateConfirmManyRow{sql.KeyStateConfirmManyRow(row)}
			return err
		})
	} else {
		keys := b.knownKeys()
		steps = append(steps,
			func(db sql.DBTX) error { return sql.New(db).AccountLockOrFailMany(ctx, keys.AccountIDs) },
			func(db sql.DBTX) (err error) {
				found, err = sql.New(db).KeyStateConfirmMany(ctx, keys)
				return err
			},
		)
		steps = append(steps, b.holdWrites(ctx, options.Lease)...)
	}
	if p := b.knownQuotas(); len(p.AccountIDs) > 0 {
		steps = append(steps, func(db sql.DBTX) error { return sql.New(db).QuotaConfirmMany(ctx, p) })
	}
	if err := database.Pipeline(ctx, conn, append(steps, b.otherWrites(ctx)...)...); err != nil { // which is one transaction
		return time.Time{}, err
	}

	for _, row := range found {
		before := &b.keys[row.KeyID].before
		before.Now, before.WindowCount, before.WindowOldestAt, before.WindowBlockerAt = row.Now, row.WindowCount, row.WindowOldestAt, row.WindowOldestAt
	}
	for _, t := range tasks {
		if t.kind == admitTask {
			t.verdict.window = b.keys[t.keyID].windowAfter(t.verdict.place)
		}
	}
	return found[0].Clock, nil
}

func (b *book) knownKeys() sql.KeyStateConfirmManyParams {
	p := sql.KeyStateConfirmManyParams{
		Now: b.now, Until: b.until, WindowLength: account.WindowLength, CatalogRevision: b.catalogRevision,
	}
	for keyID, k := range b.keys {
		p.AccountIDs, p.KeyIDs, p.Stamps = append(p.AccountIDs, k.before.AccountID), append(p.KeyIDs, keyID), append(p.Stamps, k.payer.stamp)
		p.Amounts = append(p.Amounts, arrayOf(append(k.payer.knownAmounts(), k.knownAmounts()...)...))
	}
	return p
}

func (p *payer) knownAmounts() []int64 {
	w := p.storedWallet
	return []int64{int64(w.total), int64(w.held), int64(w.owed), int64(p.marks.AlertBelow), int64(p.marks.TopUpBelow)}
}

func (k *key) knownAmounts() []int64 {
	m := &k.before
	return []int64{m.Admitted, m.HeldNanos, m.SpentNanos, m.DaySpentNanos, m.MonthSpentNanos}
}

func (b *book) loneHold(lease time.Duration) sql.LoneHoldCreateParams {
	o := b.opened[0]
	k := b.keys[o.Key.KeyID]
	p := sql.LoneHoldCreateParams{
		Now: b.now, Until: b.until, WindowLength: account.WindowLength, CatalogRevision: b.catalogRevision,
		Stamp: k.payer.stamp, Wallet: k.payer.knownAmounts(), Meter: k.knownAmounts(),

		AccountID: o.Key.AccountID, KeyID: o.Key.KeyID, RequestID: o.RequestID, LeaseEndsAt: b.now.Add(lease),
		AdmittedBefore: k.before.Admitted, LastAdmittedAt: k.admissionTime(), DaySpentNanos: int64(k.daySpent), MonthSpentNanos: int64(k.monthSpent),
		AmountNanos: int64(o.credits), AllowanceTokens: o.tokens, AllowanceNanos: int64(o.spend), KeySource: string(o.source),
		ModelVersionID: o.ModelVersion, Capability: string(o.Capability), ModelID: o.Model, ProviderID: o.provider,
	}
	if t := o.terms; t != nil {
		p.QuotaDay, p.QuotaMonth = &t.day, &t.month
		p.RequestLimit, p.TokenLimit, p.SpendLimitNanos = &t.requestLimit, &t.tokenLimit, (*int64)(&t.spendLimit)
	}
	return p
}

func (b *book) knownQuotas() (p sql.QuotaConfirmManyParams) {
	for accountID, a := range b.accounts {
		if a.quota == nil {
			continue
		}
		q := &a.quota.stored
		p.AccountIDs, p.QuotaDays, p.QuotaMonths = append(p.AccountIDs, accountID), append(p.QuotaDays, q.QuotaDay), append(p.QuotaMonths, q.QuotaMonth)
		p.Amounts = append(p.Amounts, arrayOf(
			q.TextRequests, q.ImageRequests, q.EmbeddingRequests, q.UsedTokens, q.HeldTokens, q.UsedNanos, q.HeldNanos,
		))
	}
	return p
}

// arrayOf writes a bigint[] as text, since unnest would flatten an array of arrays.
func arrayOf(numbers ...int64) string {
	text := append(make([]byte, 0, 256), '{')
	for _, number := range numbers {
		text = append(strconv.AppendInt(text, number, 10), ',')
	}
	text[len(text)-1] = '}'
	return string(text)
}
