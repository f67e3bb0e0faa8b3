package ledger

import (
	"context"
	"slices"
	"time"

	"tollgate/internal/database"
)

const (
	// maxBatch keeps a batch's advisory locks well within PostgreSQL's shared table.
	maxBatch = 512
	// A first failure is often just a stale connection, so it is retried at once.
	triesBeforeAway = 2
	retryInterval   = 200 * time.Millisecond
	// A settlement that the database itself refuses this often is left to lapse.
	triesBeforeLapse = 50
	minBusyWait      = 300 * time.Microsecond
	maxBusyWait      = 50 * time.Millisecond
)

// commitLoop is the group commit. It has no timer: a lone task goes at once, and
// those that arrive during a commit share the next.
type commitLoop struct {
	*Teller
	// later holds the tasks that are waiting for a retry.
	later []*task
	away  bool
}

func (l *commitLoop) run(ctx context.Context) {
	retry := time.NewTimer(time.Hour)
	defer retry.Stop()
	for ctx.Err() == nil {
		due := l.takeDue()
		for len(due) > 0 {
			size := min(len(due), maxBatch)
			l.commit(ctx, due[:size])
			due = due[size:]
		}
		if len(l.later) > 0 {
			retry.Reset(time.Until(l.nextRetry()))
		}
		select {
		case <-ctx.Done():
		case <-l.wake:
		case <-retry.C:
		}
	}
}

func (l *commitLoop) nextRetry() time.Time {
	next := l.later[0].notBefore
	for _, t := range l.later {
		if t.notBefore.Before(next) {
			next = t.notBefore
		}
	}
	return next
}

func (l *commitLoop) takeDue() (due []*task) {
	l.mutex.Lock()
	waiting := append(l.later, l.queue...) //nolint:gocritic // later is rebuilt below
	l.queue, l.later = nil, nil
	l.mutex.Unlock()

	now := time.Now()
	for _, t := range waiting {
		switch {
		case t.kind != settleTask && t.claimed.Load():
			l.finish(t, ErrUnavailable) // its caller gave up
		case t.notBefore.After(now):
			l.later = append(l.later, t)
		default:
			due = append(due, t)
		}
	}
	return due
}

func (l *commitLoop) commit(ctx context.Context, tasks []*task) {
	var shared []*task
	for _, t := range tasks {
		if t.alone {
			l.try(ctx, []*task{t})
		} else {
			shared = append(shared, t)
		}
	}
	if len(shared) > 0 {
		l.try(ctx, shared)
	}
}

func (l *commitLoop) try(ctx context.Context, tasks []*task) {
	b, err := l.transact(ctx, tasks)
	switch {
	case err == nil:
		l.succeeded(b, tasks)
	case database.IsUnavailable(err):
		l.unavailable(tasks, err)
	case database.IsLockTimeout(err):
		l.blocked(ctx, tasks)
	case len(tasks) > 1:
		// Halving finds the bad task, and lets the others through.
		l.try(ctx, tasks[:len(tasks)/2])
		l.try(ctx, tasks[len(tasks)/2:])
	default:
		l.refused(tasks[0], err)
	}
}

// blocked halves the accounts until the one with a locked row is alone, and lets it wait.
func (l *commitLoop) blocked(ctx context.Context, tasks []*task) {
	var accounts idSet
	for _, t := range tasks {
		accounts.add(t.accountID)
	}
	if len(accounts.list) == 1 {
		for _, t := range tasks {
			l.retryAfter(t, retryInterval)
		}
		return
	}
	halves := map[bool][]*task{}
	for _, t := range tasks {
		isFirst := slices.Contains(accounts.list[:len(accounts.list)/2], t.accountID)
		halves[isFirst] = append(halves[isFirst], t)
	}
	l.try(ctx, halves[true])
	l.try(ctx, halves[false])
}

func (l *commitLoop) transact(ctx context.Context, tasks []*task) (*book, error) {
	ctx, cancel := context.WithTimeout(ctx, l.options.Timeout)
	defer cancel()
	conn, err := l.pool.Acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer conn.Release()
	b, err := l.memory.transact(ctx, conn.Conn(), tasks, l.options)
	if err != nil && !conn.Conn().IsClosed() {
		// If this fails too, the pool drops the connection, which has the same effect.
		_, _ = conn.Exec(ctx, "ROLLBACK")
	}
	return b, err
}

func (l *commitLoop) succeeded(b *book, tasks []*task) {
	if l.away {
		l.away = false
		l.options.Logger.Info("the database is back")
	}
	l.measure(tasks)
	for _, t := range tasks {
		if t.busy {
			l.retryAfter(t, min(max(time.Since(t.queuedAt)/16, minBusyWait), maxBusyWait))
		} else {
			l.finish(t, nil)
		}
	}
	for _, closings := range [][]closing{b.closed, b.corrected} {
		for _, c := range closings {
			if c.shortfall() > 0 {
				l.options.Metrics.Shortfall.Add(float64(c.shortfall()))
				l.options.Logger.Warn("a request cost more than its account could pay",
					"request", c.requestID, "account", c.accountID, "shortfall", c.shortfall().String())
			}
		}
	}
}

func (l *commitLoop) measure(tasks []*task) {
	m, now := l.options.Metrics, time.Now()
	m.BatchSize.Observe(float64(len(tasks)))
	for _, t := range tasks {
		if seconds := now.Sub(t.queuedAt).Seconds(); !t.busy && t.kind == admitTask {
			m.Admission.Observe(seconds)
		} else if !t.busy {
			m.Settlement.Observe(seconds)
		}
	}
}

func (l *commitLoop) unavailable(tasks []*task, err error) {
	if !l.away {
		l.away = true
		l.options.Logger.Error("the database is unavailable", "error", err)
	}
	l.pool.Reset() // its other connections are probably dead too
	for _, t := range tasks {
		switch t.failures++; {
		case t.failures < triesBeforeAway:
			l.retryAfter(t, 0)
		case t.kind == settleTask:
			t.tell(ErrUnavailable)
			l.retryAfter(t, retryInterval)
		default:
			l.finish(t, ErrUnavailable)
		}
	}
}

func (l *commitLoop) refused(t *task, err error) {
	if !t.alone {
		t.alone, t.failures = true, 0
		l.options.Logger.Error("the ledger could not record a request", "request", t.requestID, "error", err)
	}
	if t.failures++; t.kind == settleTask && t.failures < triesBeforeLapse {
		t.tell(err)
		l.retryAfter(t, time.Duration(t.failures)*retryInterval)
	} else {
		l.finish(t, err)
	}
}

func (l *commitLoop) retryAfter(t *task, wait time.Duration) {
	t.notBefore = time.Now().Add(wait)
	l.later = append(l.later, t)
}

// finish answers a task for good. A hold that no caller has learned of is released.
func (l *commitLoop) finish(t *task, err error) {
	if t.kind == settleTask {
		l.leases.remove(t.requestID)
	}
	if told := t.tell(err); t.kind == admitTask && t.mayHold && (!told || err != nil) {
		l.later = append(l.later, t.release())
		return
	}
	l.pending.Add(-1)
}
