package ledger

import "time"

const (
	// mostLag is how far the time of a recalled batch may be behind the database's.
	mostLag = 100 * time.Millisecond
	// driftShare is the most that NTP speeds up or slows down a clock: one part in so many.
	driftShare = 2000
	// oldestReading keeps the allowance for drift well within mostLag.
	oldestReading = time.Minute
)

// databaseClock carries a reading of the database's clock forward. It errs on the early side.
type databaseClock struct {
	local           func() time.Time
	reading, readAt time.Time
}

func (c *databaseClock) now() (_ time.Time, isKnown bool) {
	passed := c.local().Sub(c.readAt)
	return c.reading.Add(passed - passed/driftShare).Truncate(time.Microsecond), passed <= oldestReading
}

// note takes a reading that has just come in, unless it took longer to arrive than the last.
func (c *databaseClock) note(reading time.Time) {
	if now, isKnown := c.now(); !isKnown || !reading.Before(now) {
		c.reading, c.readAt = reading, c.local()
	}
}

func (c *databaseClock) reset() { c.readAt = time.Time{} }
