package report

import (
	"context"
	"errors"
	"time"

	"tollgate/internal/fault"
	"tollgate/internal/id"
	"tollgate/internal/page"
	"tollgate/sql"
)

// AdminAction is one thing that an admin did.
type AdminAction struct {
	ID          id.ID
	ActorID     id.ID
	Action      string
	Arguments   string
	IsConfirmed bool
	CreatedAt   time.Time
	ActorEmail  *string
}

// AdminActionPage is some actions, newest first.
type AdminActionPage page.Of[AdminAction]

// Witness logs an action before it runs, so that none can happen unseen. The
// arguments, which must hold no secret, are added once it has taken them: refused
// ones may have a key in the wrong field. An action that is refused leaves no row.
func (s *Service) Witness(ctx context.Context, actor id.ID, action, arguments string, run func() error) error {
	actionID := id.New()
	if err := s.queries.AdminActionBegin(ctx, sql.AdminActionBeginParams{ID: actionID, ActorID: actor, Action: action, Arguments: "{}"}); err != nil {
		return err
	}
	err := run()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second) // the client may have left
	defer cancel()
	// If these fail, the row stays unconfirmed, which is the truth as far as it is known.
	if err == nil {
		_ = s.queries.AdminActionConfirm(ctx, sql.AdminActionConfirmParams{ID: actionID, Arguments: arguments})
	} else if _, isRefusal := errors.AsType[*fault.Error](err); isRefusal {
		_ = s.queries.AdminActionWithdraw(ctx, actionID)
	}
	return err
}

// AdminActions reads a page of the log.
func (s *Service) AdminActions(ctx context.Context, wanted page.Request) (_ *AdminActionPage, err error) {
	params := sql.AdminActionListPageParams{BeforeID: id.Last}
	if params.MaxRows, err = wanted.Start(&params.BeforeID); err != nil {
		return nil, err
	}
	rows, err := s.queries.AdminActionListPage(ctx, params)
	return (*AdminActionPage)(page.Make(wanted, rows, func(row sql.AdminActionListPageRow) (*AdminAction, any) {
		return new(AdminAction(row)), row.ID
	})), err
}
