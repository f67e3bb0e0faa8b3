package ledger

import "time"

// A stale batch costs as much as a dozen recalled ones save, and a line in the database's log.
const (
	batchesToRecover = 64
	timeToRecover    = 5 * time.Second
	shortestPause    = 100 * time.Millisecond
	longestPause     = time.Minute
)

// trust lets one edit or top-up pass. A memory that is soon stale again has other
// nodes writing its accounts, and is set aside for a pause that doubles each time.
type trust struct {
	batchesOwed int
	pause       time.Duration
	pausedUntil time.Time
}

func (t *trust) isPaused(now time.Time) bool { return now.Before(t.pausedUntil) }

func (t *trust) gain() { t.batchesOwed = max(t.batchesOwed-1, 0) }

func (t *trust) lose(now time.Time) {
	if t.batchesOwed == 0 && now.Sub(t.pausedUntil) >= timeToRecover {
		t.pause = 0
	} else {
		t.pause = min(max(2*t.pause, shortestPause), longestPause)
	}
	t.batchesOwed, t.pausedUntil = batchesToRecover, now.Add(t.pause)
}
