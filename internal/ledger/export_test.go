package ledger

import (
	"context"
	"encoding/json"

	"tollgate/internal/id"
	"tollgate/sql"
)

// Renew does at once, for one hold, what its node does on a timer.
func (h *Hold) Renew(ctx context.Context, checkpoint Bill) error {
	encoded, _ := json.Marshal(checkpoint)
	return sql.New(h.teller.shared).HoldRenewMany(ctx, sql.HoldRenewManyParams{
		Lease: h.teller.options.Lease, Checkpoints: []string{string(encoded)},
		AccountIDs: []id.ID{h.ref.accountID}, RequestIDs: []id.ID{h.ref.requestID},
	})
}

// RenewAll does at once what the node does at each beat.
func (t *Teller) RenewAll(ctx context.Context) error {
	t.leases.mutex.Lock()
	for requestID, lease := range t.leases.open {
		lease.since = lease.since.Add(-t.Beat())
		t.leases.open[requestID] = lease
	}
	t.leases.mutex.Unlock()
	return t.renew(ctx)
}

// RenewedAtOnce is the size of one statement of that.
const RenewedAtOnce = renewedAtOnce

// Lapse does at once, for one hold, what the job does for those that it finds.
func (t *Teller) Lapse(h *Hold) error {
	return t.submit(&task{ref: h.ref, kind: lapseTask}).wait(t.options.Timeout)
}
