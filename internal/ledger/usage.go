package ledger

import (
	"context"
	"encoding/base64"
	"encoding/binary"
	"time"

	"tollgate/internal/catalog"
	"tollgate/internal/fault"
	"tollgate/internal/id"
	"tollgate/internal/money"
	"tollgate/sql"
)

// MaxPage is the most usage records that one read gives.
const MaxPage = 1000

// KeySource says whose provider key served a request.
type KeySource string

// UsageRecord is one request, with its correction applied if it has one.
type UsageRecord struct {
	ID         id.ID
	CreatedAt  time.Time
	KeyID      id.ID
	Model      string
	Provider   string
	Capability catalog.Capability
	KeySource  KeySource
	Outcome    Outcome
	Estimated  bool

	InputTokens          int64
	CacheReadTokens      int64
	CacheWriteTokens     int64 // of both lifetimes
	CacheWriteLongTokens int64
	OutputTokens         int64
	Searches             int64
	ImageCount           int32

	Cost         money.Amount
	Charged      money.Amount
	Shortfall    money.Amount
	ProviderCost money.Amount
}

// UsagePage is some records, newest first.
type UsagePage struct {
	Nodes    []*UsageRecord
	PageInfo PageInfo
}

// PageInfo says how to go on from a page.
type PageInfo struct {
	HasNextPage bool
	EndCursor   *string
}

var endOfTime = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)

// Usage reads a page of an account's requests.
func (b *Books) Usage(ctx context.Context, accountID id.ID, first int, after *string) (*UsagePage, error) {
	if first < 1 || first > MaxPage {
		return nil, fault.InField(fault.Invalid, "first", "must be from 1 to %d", MaxPage)
	}
	params := sql.UsageListPageParams{AccountID: accountID, BeforeCreatedAt: endOfTime, MaxRows: int32(first) + 1}
	if after != nil {
		var ok bool
		if params.BeforeCreatedAt, params.BeforeRequestID, ok = decodeCursor(*after); !ok {
			return nil, fault.InField(fault.Invalid, "after", "is not a cursor of this list")
		}
	}
	rows, err := sql.New(b.db).UsageListPage(ctx, params)
	if err != nil {
		return nil, err
	}

	page := &UsagePage{PageInfo: PageInfo{HasNextPage: len(rows) > first}}
	for _, row := range rows[:min(len(rows), first)] {
		page.Nodes = append(page.Nodes, recordFromRow(row))
	}
	if count := len(page.Nodes); count > 0 {
		page.PageInfo.EndCursor = new(encodeCursor(page.Nodes[count-1].CreatedAt, page.Nodes[count-1].ID))
	}
	return page, nil
}

func encodeCursor(at time.Time, last id.ID) string {
	return base64.RawURLEncoding.EncodeToString(binary.BigEndian.AppendUint64(last[:], uint64(at.UnixMicro())))
}

func decodeCursor(cursor string) (at time.Time, last id.ID, ok bool) {
	raw, err := base64.RawURLEncoding.DecodeString(cursor)
	if err != nil || len(raw) != len(last)+8 {
		return at, last, false
	}
	micros := binary.BigEndian.Uint64(raw[len(last):])
	return time.UnixMicro(int64(micros)), id.ID(raw), micros <= uint64(endOfTime.UnixMicro())
}

func recordFromRow(row sql.UsageRecord) *UsageRecord {
	return &UsageRecord{
		ID: row.RequestID, CreatedAt: row.CreatedAt, KeyID: row.KeyID, Model: row.ModelID, Provider: row.ProviderID,
		Capability: catalog.Capability(row.Capability), KeySource: KeySource(row.KeySource),
		Outcome: Outcome(row.Outcome), Estimated: row.Estimated,
		InputTokens: row.InputTokens, CacheReadTokens: row.CacheReadTokens,
		CacheWriteTokens: row.CacheWriteTokens + row.CacheWriteLongTokens, CacheWriteLongTokens: row.CacheWriteLongTokens,
		OutputTokens: row.OutputTokens, Searches: row.Searches, ImageCount: row.ImageCount,
		Cost: money.Amount(row.CostNanos), Charged: money.Amount(row.ChargedNanos),
		Shortfall: money.Amount(row.ShortfallNanos), ProviderCost: money.Amount(row.ProviderCostNanos),
	}
}
