package worker

import (
	"context"
	"errors"
	"time"

	"github.com/riverqueue/river"
)

type pruneArgs struct{}

func (pruneArgs) Kind() string { return "prune" }

// pruneWorker deletes rows that nothing can read any more.
type pruneWorker struct {
	river.WorkerDefaults[pruneArgs]
	Services
}

func (w *pruneWorker) Work(ctx context.Context, _ *river.Job[pruneArgs]) error {
	return errors.Join(w.Books.PruneWindows(ctx), w.Accounts.PruneTokens(ctx))
}

func pruneSchedule() *river.PeriodicJob {
	return river.NewPeriodicJob(
		river.PeriodicInterval(time.Minute),
		func() (river.JobArgs, *river.InsertOpts) { return pruneArgs{}, nil },
		&river.PeriodicJobOpts{RunOnStart: true},
	)
}
