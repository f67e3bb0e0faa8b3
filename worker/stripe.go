package worker

import (
	"context"
	"time"

	"github.com/riverqueue/river"

	"tollgate/internal/jobs"
)

// doubling waits a second after the first try, and twice as long after each, up to an hour.
func doubling(attempt int) time.Time {
	return time.Now().Add(min(time.Second<<min(attempt-1, 12), time.Hour))
}

type stripeEventWorker struct {
	river.WorkerDefaults[jobs.ApplyStripeEvent]
	Services
}

func (w *stripeEventWorker) Work(ctx context.Context, job *river.Job[jobs.ApplyStripeEvent]) error {
	return w.Billing.ApplyEvent(ctx, job.Args.EventID)
}

func (*stripeEventWorker) NextRetry(job *river.Job[jobs.ApplyStripeEvent]) time.Time {
	return doubling(job.Attempt)
}

func addStripeWorkers(workers *river.Workers, s Services) {
	river.AddWorker(workers, &stripeEventWorker{Services: s})
	river.AddWorker(workers, river.WorkFunc(func(ctx context.Context, job *river.Job[jobs.SyncStripeCustomer]) error {
		return s.Billing.SyncCustomer(ctx, job.Args.CustomerID)
	}))
}
