package account

import (
	"context"
	"crypto/subtle"
	"errors"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"tollgate/internal/fault"
	"tollgate/internal/id"
	"tollgate/internal/secret"
	"tollgate/sql"
)

// Role is how far a credential reaches in the API. Each includes those before it.
type Role int

// The roles.
const (
	Nobody Role = iota
	KeyHolder
	SignedIn
	Admin
)

// Caller is who makes an API request.
type Caller struct {
	Role   Role
	UserID id.ID
	// Models is the list of a key holder's key, if it has one.
	Models []string
}

const (
	tokenPrefix = "tg-token-"
	// SignInLifetime is how long a token from SignInAs works.
	SignInLifetime = 7 * 24 * time.Hour
)

// Bearer gives the credential of an Authorization header, or "".
func Bearer(header string) string {
	if scheme, credential, _ := strings.Cut(header, " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(credential)
	}
	return ""
}

// Authenticate finds who a bearer credential stands for. The admin token acts
// as the first admin. It fails with Unauthenticated, or with Forbidden for a friend key.
func (s *Service) Authenticate(ctx context.Context, credential string) (Caller, error) {
	if credential == "" {
		return Caller{}, nil
	}
	digest, adminDigest := secret.Hash(credential), secret.Hash(s.options.AdminToken)
	if subtle.ConstantTimeCompare(digest[:], adminDigest[:]) == 1 {
		admin, err := s.queries.UserGetFirstAdmin(ctx)
		return Caller{Role: Admin, UserID: admin.ID}, err
	}

	user, err := s.queries.SignInTokenGetUser(ctx, digest[:])
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return s.authenticateKey(ctx, digest)
	case user.IsAdmin:
		return Caller{Role: Admin, UserID: user.ID}, err
	}
	return Caller{Role: SignedIn, UserID: user.ID}, err
}

func (s *Service) authenticateKey(ctx context.Context, digest secret.Digest) (Caller, error) {
	key, err := s.queries.KeyGetBySecretHash(ctx, digest[:])
	if errors.Is(err, pgx.ErrNoRows) {
		return Caller{}, fault.New(fault.Unauthenticated, "The token is unknown or has expired.")
	} else if err != nil {
		return Caller{}, err
	}
	if err := CheckKeyInForce(key.ExpiresAt, key.RevokedAt, key.Now); err != nil {
		return Caller{}, err
	}
	if KeyKind(key.Kind) == FriendKey {
		return Caller{}, fault.New(fault.Forbidden, "A friend key can only call models.")
	}
	return Caller{Role: KeyHolder, UserID: key.AccountID, Models: key.Models}, nil
}

// SignInAs makes a token for the user, or fails with NotFound.
func (s *Service) SignInAs(ctx context.Context, userID id.ID) (string, *User, error) {
	user, err := s.User(ctx, userID)
	if err != nil {
		return "", nil, err
	}
	now, err := s.queries.ClockNow(ctx)
	if err != nil {
		return "", nil, err
	}
	token, err := s.IssueToken(ctx, userID, new(now.Add(SignInLifetime)))
	return token, user, err
}

// IssueToken makes a sign-in token. With no date it does not expire.
func (s *Service) IssueToken(ctx context.Context, userID id.ID, expiresAt *time.Time) (string, error) {
	token := secret.New(tokenPrefix)
	digest := secret.Hash(token)
	return token, s.queries.SignInTokenCreate(ctx, sql.SignInTokenCreateParams{TokenHash: digest[:], AccountID: userID, ExpiresAt: expiresAt})
}

// PruneTokens deletes the tokens that have expired.
func (s *Service) PruneTokens(ctx context.Context) error {
	return s.queries.SignInTokenDeleteExpired(ctx)
}
