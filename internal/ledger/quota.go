package ledger

import (
	"time"

	"tollgate/internal/catalog"
	"tollgate/internal/deployment"
	"tollgate/internal/money"
	"tollgate/sql"
)

// noLimit stands for an absent limit, as in the view "standings".
const noLimit = 1_000_000_000_000_000_000

// windows gives the start of the UTC day and month. Quotas and keys' spend limits count in these.
func windows(now time.Time) (day, month time.Time) {
	y, m, d := now.UTC().Date()
	return time.Date(y, m, d, 0, 0, 0, 0, time.UTC), time.Date(y, m, 1, 0, 0, 0, 0, time.UTC)
}

// quota is an account's allowance and its use, during one batch.
type quota struct {
	sql.Standing
	stored sql.Standing
	// isOpen marks a plan without an allowance, where there are no credits either.
	// The operator then pays for any model, within the user's overrides alone.
	isOpen  bool
	changed bool
	// monthEnd is when the next month starts.
	monthEnd time.Time
}

// newQuota rolls a past day or month over, so that no job has to. A hold of the
// past month keeps what it has, and counts no more.
func newQuota(row sql.Standing, now time.Time, mode deployment.Mode) *quota {
	q := &quota{Standing: row, stored: row, isOpen: !row.PlanHasAllowance && !mode.HasCredits()}
	day, _ := windows(now)
	month, next := monthOf(row, now)
	q.monthEnd = next
	if q.QuotaDay.Before(day) {
		q.QuotaDay, q.TextRequests, q.ImageRequests, q.EmbeddingRequests = day, 0, 0, 0
	}
	if q.QuotaMonth.Before(month) {
		q.QuotaMonth, q.UsedTokens, q.HeldTokens, q.UsedNanos, q.HeldNanos = month, 0, 0, 0, 0
	}
	return q
}

// written is the account's standing once the batch is committed.
func (q *quota) written() sql.Standing {
	if q.changed {
		return q.Standing
	}
	return q.stored
}

func (q *quota) daily(capability catalog.Capability) (used *int64, limit int64) {
	switch capability {
	case catalog.Image:
		return &q.ImageRequests, q.ImageLimit
	case catalog.Embedding:
		return &q.EmbeddingRequests, q.EmbeddingLimit
	default:
		return &q.TextRequests, q.TextLimit
	}
}

func (q *quota) dayEnd() time.Time { return q.QuotaDay.UTC().AddDate(0, 0, 1) }

// Bar is why an allowance does not pay for a request.
type Bar int

// The bars.
const (
	NoAllowance Bar = iota
	NotInPlan
	MonthSpent
	DaySpent
	Unverified
	unbarred
)

func (q *quota) applies() bool { return q != nil && (q.HasAllowance || q.isOpen) }

// planBar gives only the bars that no waiting would lift.
func (q *quota) planBar(capability catalog.Capability, tier int) Bar {
	if !q.applies() {
		if q != nil && q.PlanHasAllowance {
			return Unverified
		}
		return NoAllowance
	}
	if _, limit := q.daily(capability); limit == 0 || !q.isOpen && int(q.Tier) < tier {
		return NotInPlan
	}
	return unbarred
}

func (q *quota) bar(capability catalog.Capability, tier int) Bar {
	if bar := q.planBar(capability, tier); bar != unbarred {
		return bar
	}
	switch used, limit := q.daily(capability); {
	case q.UsedTokens >= q.TokenLimit || q.UsedNanos >= q.SpendLimitNanos:
		return MonthSpent
	case *used >= limit:
		return DaySpent
	}
	return unbarred
}

// terms are the windows and limits under which an allowance admitted a request.
type terms struct {
	capability               catalog.Capability
	day, month               time.Time
	requestLimit, tokenLimit int64
	spendLimit               money.Amount
}

func (q *quota) termsFor(capability catalog.Capability) *terms {
	_, limit := q.daily(capability)
	return &terms{
		capability: capability, day: q.QuotaDay, month: q.QuotaMonth,
		requestLimit: limit, tokenLimit: q.TokenLimit, spendLimit: money.Amount(q.SpendLimitNanos),
	}
}

// free is what a request of these terms can take beyond its own claim.
func (q *quota) free(t *terms) (tokens int64, spend money.Amount) {
	if !q.QuotaMonth.Equal(t.month) {
		return 0, 0
	}
	return max(min(q.TokenLimit, t.tokenLimit)-q.UsedTokens-q.HeldTokens, 0),
		max(min(money.Amount(q.SpendLimitNanos), t.spendLimit)-money.Amount(q.UsedNanos+q.HeldNanos), 0)
}

// add changes the counts of the request's own windows, if they are still the present ones.
func (q *quota) add(t *terms, requests int64, held, used claim) {
	q.changed = true
	if count, _ := q.daily(t.capability); q.QuotaDay.Equal(t.day) {
		*count += requests
	}
	if q.QuotaMonth.Equal(t.month) {
		q.HeldTokens, q.HeldNanos = q.HeldTokens+held.tokens, q.HeldNanos+int64(held.spend)
		q.UsedTokens, q.UsedNanos = q.UsedTokens+used.tokens, q.UsedNanos+int64(used.spend)
	}
}
