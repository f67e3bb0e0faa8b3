package worker

import (
	"context"
	"time"

	"github.com/riverqueue/river"
)

// persistent waits a second after its first try, and twice as long after each, up to an hour.
type persistent[Args river.JobArgs] struct {
	river.WorkerDefaults[Args]
	work func(context.Context, Args) error
}

func persistently[Args river.JobArgs](work func(context.Context, Args) error) river.Worker[Args] {
	return &persistent[Args]{work: work}
}

func (p *persistent[Args]) Work(ctx context.Context, job *river.Job[Args]) error {
	return p.work(ctx, job.Args)
}

func (*persistent[Args]) NextRetry(job *river.Job[Args]) time.Time {
	return time.Now().Add(min(time.Second<<min(job.Attempt-1, 12), time.Hour))
}
