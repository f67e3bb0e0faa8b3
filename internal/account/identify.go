package account

import (
	"bytes"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"tollgate/internal/fault"
	"tollgate/internal/id"
	"tollgate/internal/secret"
)

// Why a key is refused.
var (
	ErrKeyUnknown   = fault.New(fault.Unauthenticated, "The API key is unknown.")
	ErrKeyRevoked   = fault.New(fault.Unauthenticated, "The API key has been revoked.")
	ErrKeyExpired   = fault.New(fault.Unauthenticated, "The API key has expired. Its owner can extend it.")
	errKeySuspended = fault.New(fault.Unauthenticated, "The API key is suspended.")
)

// CheckKeyInForce refuses a key that is revoked, past its date or a suspended user's.
func CheckKeyInForce(expiresAt, revokedAt *time.Time, isSuspended bool, now time.Time) error {
	switch {
	case revokedAt != nil:
		return ErrKeyRevoked
	case isSuspended:
		return errKeySuspended
	case expiresAt != nil && !now.Before(*expiresAt):
		return ErrKeyExpired
	}
	return nil
}

// KeyRef says which key a secret once belonged to. It does not say that the key
// works: admission checks that against the database on every request.
type KeyRef struct {
	AccountID id.ID
	KeyID     id.ID
	Kind      KeyKind
	Digest    secret.Digest
}

// Matches reports whether the key's secret is still the one that it was found by.
// A chat key has none: a sign-in stands for it.
func (r KeyRef) Matches(secretHash []byte) bool {
	return r.KeyID == r.AccountID || bytes.Equal(secretHash, r.Digest[:])
}

// Identify finds the key of a secret, or fails with ErrKeyUnknown. A key that
// this node has seen takes no query.
func (s *Service) Identify(ctx context.Context, keySecret string, timeout time.Duration) (KeyRef, error) {
	digest := secret.Hash(keySecret)
	if ref, ok := s.known.get(digest); ok {
		return ref, nil
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	row, err := s.queries.KeyGetBySecretHash(ctx, digest[:])
	if errors.Is(err, pgx.ErrNoRows) {
		return KeyRef{}, ErrKeyUnknown
	} else if err != nil {
		return KeyRef{}, err
	}
	ref := KeyRef{AccountID: row.AccountID, KeyID: row.ID, Kind: KeyKind(row.Kind), Digest: digest}
	s.known.put(ref)
	return ref, nil
}

const maxKnownKeys = 200_000

// knownKeys holds only real keys, so that guesses cannot fill it.
type knownKeys struct {
	mutex sync.RWMutex
	refs  map[secret.Digest]KeyRef
}

func (k *knownKeys) get(digest secret.Digest) (KeyRef, bool) {
	k.mutex.RLock()
	defer k.mutex.RUnlock()
	ref, ok := k.refs[digest]
	return ref, ok
}

func (k *knownKeys) put(ref KeyRef) {
	k.mutex.Lock()
	defer k.mutex.Unlock()
	if k.refs == nil {
		k.refs = map[secret.Digest]KeyRef{}
	}
	if len(k.refs) >= maxKnownKeys {
		for digest := range k.refs { // any one will do
			delete(k.refs, digest)
			break
		}
	}
	k.refs[ref.Digest] = ref
}
