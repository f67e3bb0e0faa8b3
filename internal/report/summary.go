package report

import (
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"tollgate/internal/fault"
	"tollgate/internal/id"
	"tollgate/internal/ledger"
	"tollgate/internal/money"
	"tollgate/internal/page"
	"tollgate/sql"
)

// Dimension is something that usage can be grouped by.
type Dimension string

// The dimensions. Days and months are UTC's.
const (
	ByDay       Dimension = "DAY"
	ByMonth     Dimension = "MONTH"
	ByModel     Dimension = "MODEL"
	ByKey       Dimension = "KEY"
	ByKeySource Dimension = "KEY_SOURCE"
	ByUser      Dimension = "USER"
)

// Group is the requests that agree in each dimension that was asked for. The
// fields of the other dimensions are nil.
type Group struct {
	Totals
	Requests    int64
	PeriodStart *time.Time
	Model       *string
	KeyID       *id.ID
	KeyName     *string
	KeySource   *ledger.KeySource
	UserID      *id.ID
	Email       *string
}

// GroupPage is some groups, the newest period first.
type GroupPage page.Of[Group]

type groupPosition struct {
	NegatedPeriod int64
	Account, Key  id.ID
	Model, Source string
}

// Summarize groups one account's usage, or with nil everyone's.
func (s *Service) Summarize(ctx context.Context, accountID *id.ID, by []Dimension, filter Filter, wanted page.Request) (*GroupPage, error) {
	after := groupPosition{NegatedPeriod: math.MinInt64}
	maxRows, pageErr := wanted.Start(&after)
	from, to, filterErr := filter.span()
	if err := fault.First(pageErr, filterErr); err != nil {
		return nil, err
	}
	params := sql.UsageSummarizeParams{
		ByUser: slices.Contains(by, ByUser), ByModel: slices.Contains(by, ByModel),
		ByKey: slices.Contains(by, ByKey), ByKeySource: slices.Contains(by, ByKeySource),
		LastAccountID: id.Last, FromTime: from, ToTime: to, ModelID: filter.Model, KeyID: filter.KeyID, KeySource: (*string)(filter.KeySource),
		AfterNegatedPeriod: after.NegatedPeriod, AfterAccountID: after.Account, AfterModelID: after.Model,
		AfterKeyID: after.Key, AfterKeySource: after.Source, MaxRows: maxRows,
	}
	if accountID != nil {
		params.FirstAccountID, params.LastAccountID = *accountID, *accountID
	}
	for _, period := range []Dimension{ByMonth, ByDay} { // a day also tells its month
		if slices.Contains(by, period) {
			params.Period = strings.ToLower(string(period))
		}
	}
	rows, err := inTurn(ctx, s.turns, params.FirstAccountID, s.queries.UsageSummarize, params)
	return (*GroupPage)(page.Make(wanted, rows, func(row sql.UsageSummarizeRow) (*Group, any) {
		return groupOf(row), groupPosition{NegatedPeriod: row.NegatedPeriod, Account: row.AccountID, Key: row.KeyID, Model: row.ModelID, Source: row.KeySource}
	})), err
}

func groupOf(row sql.UsageSummarizeRow) *Group {
	group := &Group{
		Requests: row.Requests, Model: unlessZero(row.ModelID), KeyID: unlessZero(row.KeyID), KeyName: row.KeyName,
		KeySource: unlessZero(ledger.KeySource(row.KeySource)), UserID: unlessZero(row.AccountID), Email: row.Email,
		Totals: Totals{
			InputTokens: row.InputTokens, CacheReadTokens: row.CacheReadTokens, CacheWriteTokens: row.CacheWriteTokens, OutputTokens: row.OutputTokens,
			Cost: money.Amount(row.CostNanos), Charged: money.Amount(row.ChargedNanos), AllowancePaid: money.Amount(row.AllowanceNanos),
			Shortfall: money.Amount(row.ShortfallNanos), ProviderCost: money.Amount(row.ProviderCostNanos),
		},
	}
	if row.NegatedPeriod != 0 {
		group.PeriodStart = new(time.Unix(-row.NegatedPeriod, 0).UTC())
	}
	return group
}

func unlessZero[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}
