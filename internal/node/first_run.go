package node

import (
	"context"

	"github.com/jackc/pgx/v5"

	"tollgate/internal/account"
	"tollgate/internal/ledger"
	"tollgate/internal/money"
)

const firstCredits = 5 * money.Dollar

// ensureFirstAdmin writes the secrets' files before it commits, so that no
// crash can leave an admin whom no one can be.
func (n *Node) ensureFirstAdmin(ctx context.Context) error {
	return pgx.BeginFunc(ctx, n.pool, func(tx pgx.Tx) error {
		accounts := account.New(tx, n.accountOptions())
		admin, made, err := accounts.EnsureFirstAdmin(ctx, n.config.AdminEmail)
		if err != nil {
			return err
		}
		if n.secrets = secretFilesOf(n.config, admin.ID); !made {
			return nil
		}
		key, err := accounts.CreateKey(ctx, account.Caller{Role: account.Admin}, admin.ID, account.UserKey,
			account.KeyTerms{Name: new("First key")}, account.Expiry{Never: true})
		if err != nil {
			return err
		}
		if err := n.secrets.write(APIKeyFile, key.Secret); err != nil {
			return err
		}
		if n.config.AdminToken == "" {
			token, err := accounts.IssueToken(ctx, admin.ID, nil)
			if err == nil {
				err = n.secrets.write(AdminTokenFile, token)
			}
			if err != nil {
				return err
			}
		}
		_, err = ledger.NewBooks(tx).Grant(ctx, ledger.Grant{
			UserID: admin.ID, Amount: firstCredits, Reason: "First start", IdempotencyKey: "first-start-" + admin.ID.String(),
		})
		return err
	})
}
