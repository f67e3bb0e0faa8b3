package worker

import (
	"context"
	"time"

	"tollgate/internal/database"
)

const crossingsBeat = 500 * time.Millisecond

// watchCrossings polls, because a request cannot queue a job without a round trip of its own.
func watchCrossings(ctx context.Context, s Services) {
	repeat(ctx, crossingsBeat, func() {
		waiting, err := s.Books.HasCrossings(ctx)
		if waiting {
			err = s.Alerts.FollowCrossings(ctx)
		}
		if err != nil && ctx.Err() == nil && !database.IsUnavailable(err) {
			s.Logger.Error("could not raise alerts", "error", err)
		}
	})
}

// repeat works at once, and then at each beat until ctx ends.
func repeat(ctx context.Context, beat time.Duration, work func()) {
	ticker := time.NewTicker(beat)
	defer ticker.Stop()
	for {
		work()
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}
