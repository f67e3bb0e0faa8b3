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

// Lapse does at once, for one hold, what the job does for those that it finds.
func (t *Teller) Lapse(h *Hold) error {
	return t.submit(&task{ref: h.ref, kind: lapseTask}).wait(t.options.Timeout)
}
