package ledger

import (
	"bytes"
	"time"

	"tollgate/internal/account"
	"tollgate/internal/money"
	"tollgate/sql"
)

// purse is credits that can be held: a wallet's, or what a key's limit has left.
type purse struct{ total, held money.Amount }

// free can be short of zero only after a key's limit was lowered.
func (p purse) free() money.Amount { return max(p.total-p.held, 0) }

// wallet is an account's credits during one batch.
type wallet struct {
	purse
	before purse
}

// key is a key's state during one batch.
type key struct {
	before sql.KeyStateGetManyRow
	wallet *wallet

	admitted             int64 // in this batch
	held, spent          money.Amount
	daySpent, monthSpent money.Amount
	changed              bool
}

// newKey rolls a past day or month over, so that no job has to.
func newKey(row sql.KeyStateGetManyRow, wallet *wallet) *key {
	k := &key{before: row, wallet: wallet, held: money.Amount(row.HeldNanos), spent: money.Amount(row.SpentNanos)}
	year, month, day := row.Now.UTC().Date()
	if !row.CountedAt.Before(time.Date(year, month, day, 0, 0, 0, 0, time.UTC)) {
		k.daySpent = money.Amount(row.DaySpentNanos)
	}
	if !row.CountedAt.Before(time.Date(year, month, 1, 0, 0, 0, 0, time.UTC)) {
		k.monthSpent = money.Amount(row.MonthSpentNanos)
	}
	return k
}

// check refuses a key that is not in force, or whose secret has been rotated.
func (k *key) check(ref account.KeyRef) error {
	if k == nil || !bytes.Equal(k.before.SecretHash, ref.Digest[:]) {
		return account.ErrKeyUnknown
	}
	return account.CheckKeyInForce(k.before.ExpiresAt, k.before.RevokedAt, k.before.Now)
}

// admissionTime never goes back, even if the clock does: the window's rows must
// be in the order of their counts.
func (k *key) admissionTime() time.Time {
	if k.admitted == 0 || k.before.LastAdmittedAt.After(k.before.Now) {
		return k.before.LastAdmittedAt
	}
	return k.before.Now
}

func (k *key) window() Window {
	limit, count := int64(k.before.RPM), k.before.WindowCount+k.admitted
	window := Window{Limit: limit, Remaining: max(limit-count, 0)}
	if count > 0 {
		window.Reset = k.before.WindowOldestAt.Add(WindowLength)
	}
	if window.Remaining == 0 {
		window.Wait = k.before.WindowBlockerAt.Add(WindowLength).Sub(k.before.Now)
	}
	return window
}

// allowed is what the key's spend limit has left.
func (k *key) allowed() purse {
	if k.before.SpendLimitNanos == nil {
		return purse{total: money.Unpayable, held: k.held}
	}
	spent := k.spent
	switch account.SpendPeriod(k.before.SpendPeriod) {
	case account.Day:
		spent = k.daySpent
	case account.Month:
		spent = k.monthSpent
	case account.Lifetime:
	}
	return purse{total: max(money.Amount(*k.before.SpendLimitNanos)-spent, 0), held: k.held}
}

// free is what this key can still hold or spend.
func (k *key) free() money.Amount { return min(k.wallet.free(), k.allowed().free()) }

// hold takes a negative amount to release.
func (k *key) hold(amount money.Amount) {
	k.wallet.held += amount
	k.held += amount
	k.changed = true
}

// spend takes a negative amount to give back.
func (k *key) spend(amount money.Amount) {
	k.wallet.total -= amount
	k.spent += amount
	k.daySpent = max(k.daySpent+amount, 0)
	k.monthSpent = max(k.monthSpent+amount, 0)
	k.changed = true
}
