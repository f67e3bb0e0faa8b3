package ledger

import (
	"sync/atomic"
	"time"
)

type taskKind int

const (
	admitTask taskKind = iota
	settleTask
	lapseTask
)

// task is one item of a batch. From submit until it is answered, only the
// commit loop that has taken it touches it.
type task struct {
	ref
	kind      taskKind
	admission *Admission
	bill      Bill
	verdict   verdict

	// mayHold is set once a hold has been sent for this admission, whether or
	// not its commit was confirmed.
	mayHold   bool
	knowsHold bool // this settlement's verdict is certain to be what its hold has
	busy      bool // in the last batch, another transaction had its account
	alone     bool // it has failed, so it must not share a batch
	failures  int
	queuedAt  time.Time
	notBefore time.Time

	// claimed goes to whoever comes first: the loop with an answer, or the
	// caller who gives up.
	claimed atomic.Bool
	answer  chan error
}

// mustRead leaves to memory only first tries, and no lapse.
func (t *task) mustRead() bool {
	return t.mayHold || t.busy || t.failures > 0 || t.kind != admitTask && !t.knowsHold
}

// tell reports whether the caller was still waiting.
func (t *task) tell(err error) bool {
	if !t.claimed.CompareAndSwap(false, true) {
		return false
	}
	t.answer <- err
	return true
}

func (t *task) wait(timeout time.Duration) error {
	timer := time.NewTimer(timeout)
	defer timer.Stop()
	select {
	case err := <-t.answer:
		return err
	case <-timer.C:
		t.tell(ErrUnavailable)
		return <-t.answer
	}
}

// release gives back the hold of an admission whose caller will not forward it.
func (t *task) release() *task {
	released := &task{ref: t.ref, kind: settleTask, bill: Bill{Outcome: NotForwarded}, verdict: t.verdict, queuedAt: time.Now()}
	released.claimed.Store(true)
	return released
}
