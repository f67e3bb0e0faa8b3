package main

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// costs are running totals.
type costs struct {
	walBytes, usageBytes int64
	database, tollgate   time.Duration // of CPU
}

// measureCost says what one request takes of the database and of a node. It gives how many were served.
func measureCost(ctx context.Context, r *rig, keys []string, o options) (served int, err error) {
	o.turn *= 3
	err = r.withDatabase(ctx, func(db *pgx.Conn) error {
		before, err := readCosts(ctx, r, db)
		if err != nil {
			return err
		}
		t, err := takeTurn(ctx, r.tollgate.url, prepare(keys, chat), int64(len(answer)), o)
		if served = len(t.latencies); err != nil || served == 0 {
			return err
		}
		after, err := readCosts(ctx, r, db)
		count := int64(served)
		fmt.Printf("\nA small chat over %d accounts costs %d µs of PostgreSQL's CPU, %d µs of Tollgate's, %d bytes of WAL, and %d bytes of usage with its indexes.\n",
			len(keys), (after.database-before.database).Microseconds()/count, (after.tollgate-before.tollgate).Microseconds()/count,
			(after.walBytes-before.walBytes)/count, (after.usageBytes-before.usageBytes)/count)
		return err
	})
	return served, err
}

func readCosts(ctx context.Context, r *rig, db *pgx.Conn) (c costs, err error) {
	var pids []int
	err = db.QueryRow(ctx, `SELECT (pg_current_wal_lsn() - '0/0')::bigint,
		(SELECT sum(pg_total_relation_size(relid)) FROM pg_partition_tree('quota_usage_logs'))::bigint,
		(SELECT array_agg(pid) FROM pg_stat_activity WHERE backend_type <> 'autovacuum worker')`).Scan(&c.walBytes, &c.usageBytes, &pids)
	for _, pid := range pids {
		c.database += cpuTime(pid)
	}
	c.tollgate = cpuTime(r.tollgate.process.Process.Pid)
	return c, err
}

// cpuTime gives 0 except on Linux.
func cpuTime(pid int) time.Duration {
	const userField, systemField, tick = 11, 12, 10 * time.Millisecond // counted from after the name
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	fields := strings.Fields(string(stat[strings.LastIndex(string(stat), ")")+1:]))
	if len(fields) <= systemField {
		return 0
	}
	user, _ := strconv.Atoi(fields[userField])
	system, _ := strconv.Atoi(fields[systemField])
	return time.Duration(user+system) * tick
}
