package account

import (
	"context"
	"errors"
	"net/mail"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"tollgate/internal/database"
	"tollgate/internal/fault"
	"tollgate/internal/id"
	"tollgate/sql"
)

// PayAsYouGo is the plan with no allowance, on which credits pay for everything.
const PayAsYouGo = "payg"

// User is an account.
type User struct {
	ID         id.ID
	Email      *string
	ExternalID *string
	IsAdmin    bool
	PlanID     string
	CreatedAt  time.Time
}

// Plan is what an account is on.
type Plan struct {
	ID   string
	Name string
	Tier int32
}

// NewUser describes an account to make.
type NewUser struct {
	Email      string
	PlanID     *string
	ExternalID *string
}

var errNoUser = fault.New(fault.NotFound, "There is no such user.")

// CheckEmail accepts a bare e-mail address.
func CheckEmail(email string) error {
	const longest = 254
	if parsed, err := mail.ParseAddress(email); err != nil || parsed.Address != email || len(email) > longest {
		return errors.New("must be an e-mail address, such as name@example.com")
	}
	return nil
}

// CreateUser makes an account with an empty wallet. It fails with Conflict if
// the address or the external id is taken.
func (s *Service) CreateUser(ctx context.Context, input NewUser) (*User, error) {
	return s.createUser(ctx, input, false)
}

// EnsureFirstAdmin gives the first admin, and reports whether it had to make one.
// It must run in a transaction, which keeps other nodes waiting until it ends.
func (s *Service) EnsureFirstAdmin(ctx context.Context, email string) (admin *User, made bool, err error) {
	if err := s.queries.UserLockFirstAdmin(ctx); err != nil {
		return nil, false, err
	}
	if row, err := s.queries.UserGetFirstAdmin(ctx); !errors.Is(err, pgx.ErrNoRows) {
		return new(User(row)), false, err
	}
	admin, err = s.createUser(ctx, NewUser{Email: email}, true)
	return admin, true, err
}

func (s *Service) createUser(ctx context.Context, input NewUser, isAdmin bool) (*User, error) {
	email := strings.ToLower(strings.TrimSpace(input.Email))
	if err := CheckEmail(email); err != nil {
		return nil, fault.InField(fault.Invalid, "email", "%v", err)
	}
	params := sql.UserCreateParams{ID: id.New(), Email: &email, ExternalID: input.ExternalID, IsAdmin: isAdmin, PlanID: PayAsYouGo}
	if input.PlanID != nil {
		params.PlanID = *input.PlanID
	}
	if err := fault.CheckLine("planId", params.PlanID, 200); err != nil {
		return nil, err
	}
	if input.ExternalID != nil {
		if err := fault.CheckLine("externalId", *input.ExternalID, 255); err != nil {
			return nil, err
		}
	}

	row, err := s.queries.UserCreate(ctx, params)
	switch {
	case database.Violates(err, "users_email_unique"):
		return nil, fault.InField(fault.Conflict, "email", "belongs to another user")
	case database.Violates(err, "users_external_id_unique"):
		return nil, fault.InField(fault.Conflict, "externalId", "belongs to another user")
	case database.Violates(err, "users_plan_exists"):
		return nil, fault.InField(fault.Invalid, "planId", "names no plan")
	case err != nil:
		return nil, err
	}
	return new(User(row)), nil
}

// User finds an account, or fails with NotFound.
func (s *Service) User(ctx context.Context, userID id.ID) (*User, error) {
	row, err := s.queries.UserGet(ctx, userID)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, errNoUser
	} else if err != nil {
		return nil, err
	}
	return new(User(row)), nil
}

// PlanOf gives the plan that the user is on.
func (s *Service) PlanOf(ctx context.Context, user *User) (*Plan, error) {
	row, err := s.queries.PlanGet(ctx, user.PlanID)
	return new(Plan(row)), err
}
