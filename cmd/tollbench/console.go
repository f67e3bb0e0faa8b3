package main

import (
	"context"
	"fmt"
	"os"
	"text/tabwriter"
	"time"
)

const consoleTargetMs = 100

type consoleQuery struct{ name, field string }

// consoleQueries are those of the console's that read a table that grows, with their widest periods.
func consoleQueries(userID, keyID, requestID string) []consoleQuery {
	const (
		sums    = "requests inputTokens cacheReadTokens cacheWriteTokens outputTokens cost charged allowancePaid"
		records = "{ nodes { id createdAt model keyName keySource outcome cost charged allowancePaid inputTokens outputTokens } }"
		months  = "{ nodes { month openingBalance paidIn granted spent refunded closingBalance requests margin } }"
		users   = "{ nodes { id email isAdmin createdAt subscriptionStatus plan { name } wallet { balance owed } } }"
	)
	now := time.Now().UTC()
	daysAgo := func(days int) string { return now.AddDate(0, 0, -days).Format(time.DateOnly) + "T00:00:00Z" }
	year := time.Date(now.Year(), now.Month()-11, 1, 0, 0, 0, 0, time.UTC).Format(time.RFC3339)
	summary := func(by, from string) string {
		return fmt.Sprintf("usageSummary(groupBy: [%s], filter: {from: %q}, first: 1000) { nodes { periodStart model keyName userId email %s } }", by, from, sums)
	}
	own := func(field string, args ...any) string {
		return fmt.Sprintf("user(id: %q) { %s }", userID, fmt.Sprintf(field, args...))
	}
	return []consoleQuery{
		{"user: chart of 90 days", own("%s", summary("DAY, MODEL", daysAgo(89)))},
		{"user: chart of 12 months", own("%s", summary("MONTH, KEY", year))},
		{"user: requests", own("usage(first: 20) %s", records)},
		{"user: requests of a key", own("usage(first: 20, filter: {keyId: %q}) %s", keyID, records)},
		{"user: requests to a new model", own(`usage(first: 20, filter: {model: "bench", from: %q}) %s`, year, records)},
		{"user: one request", own("usageRecord(id: %q) { cost }", requestID)},
		{"user: forecast", own("forecast { spentThisMonth dailySpend creditsRunOutAt }")},
		{"user: statements", own("statements %s", months)},
		{"user: keys, quota, ledger, payments", own(`apiKeys { use { requestsInWindow spent } } quota { monthlyTokens { used } }
			ledger(first: 10) { nodes { amount } } payments(first: 10) { nodes { total } }`)},
		{"admin: chart of 90 days", summary("DAY, MODEL", daysAgo(89))},
		{"admin: chart of 12 months", summary("MONTH, MODEL", year)},
		{"admin: 1,000 users' 30 days", summary("USER", daysAgo(29))},
		{"admin: 1,000 users' 12 months", summary("USER", year)},
		{"admin: statements", "statements(first: 120) " + months},
		{"admin: revenue of 12 months", fmt.Sprintf("revenue(from: %q) { payments topUps subscriptions returned tax net }", year)},
		{"admin: payments", "payments(first: 10) { nodes { total userEmail } }"},
		{"admin: users", "users(first: 25) " + users},
		{"admin: search of users", `users(first: 25, filter: {search: "user0@"}) ` + users},
	}
}

// measureConsole asks as the busiest account, and as an admin.
func measureConsole(ctx context.Context, r *rig, userID string) error {
	tollgate := r.node
	newest, err := tollgate.Query(ctx, r.adminToken, "user(id: %q) { usage(first: 1) { nodes { id keyId } } }", userID)
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nconsole query\tmilliseconds\ttarget")
	for _, query := range consoleQueries(userID, newest.Get("usage.nodes.0.keyId").Str, newest.Get("usage.nodes.0.id").Str) {
		// PostgreSQL may change a statement's plan at its sixth run.
		times := make(series, 13)
		for i := range times {
			start := time.Now()
			if _, err := tollgate.Query(ctx, r.adminToken, "%s", query.field); err != nil {
				return fmt.Errorf("%s: %w", query.name, err)
			}
			times[i] = float64(time.Since(start)) / float64(time.Millisecond)
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n", query.name, times.spread(0), verdict(fmt.Sprint(consoleTargetMs), times.median() < consoleTargetMs))
	}
	return table.Flush()
}
