package node

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5"

	"tollgate/internal/account"
	"tollgate/internal/ledger"
	"tollgate/internal/money"
	"tollgate/internal/secret"
)

// The secret files in the data folder.
const (
	APIKeyFile     = "admin-api-key"
	AdminTokenFile = "admin-token"
	SecretKeyFile  = "secret-key"
)

const firstCredits = 5 * money.Dollar

// ensureFirstAdmin writes the secrets' files before it commits, so that no
// crash can leave an admin whom no one can be.
func (n *Node) ensureFirstAdmin(ctx context.Context) error {
	return pgx.BeginFunc(ctx, n.pool, func(tx pgx.Tx) error {
		accounts := account.New(tx, n.accountOptions())
		admin, err := accounts.CreateFirstAdmin(ctx, n.config.AdminEmail)
		if admin == nil {
			return err
		}
		key, err := accounts.CreateKey(ctx, account.Caller{Role: account.Admin}, admin.ID, account.UserKey,
			account.KeyTerms{Name: new("First key")}, account.Expiry{Never: true})
		if err != nil {
			return err
		}
		if err := n.writeSecret(APIKeyFile, key.Secret); err != nil {
			return err
		}
		if n.config.AdminToken == "" {
			token, err := accounts.IssueToken(ctx, admin.ID, nil)
			if err == nil {
				err = n.writeSecret(AdminTokenFile, token)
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

// secretKey is the setting, or else the one that is kept beside the embedded database.
func (n *Node) secretKey() (string, error) {
	if n.config.SecretKey != "" {
		return n.config.SecretKey, nil
	}
	stored, err := os.ReadFile(n.secretPath(SecretKeyFile))
	if !errors.Is(err, fs.ErrNotExist) {
		return strings.TrimSpace(string(stored)), err
	}
	generated := secret.New("")
	return generated, n.writeSecret(SecretKeyFile, generated)
}

func (n *Node) secretPath(name string) string {
	path, _ := filepath.Abs(filepath.Join(n.config.DataDir, name)) // fails only without a working folder
	return path
}

// writeSecret replaces a file whole, durably, with mode 0600.
func (n *Node) writeSecret(name, value string) error {
	if err := replaceFile(n.secretPath(name), value+"\n"); err != nil {
		return fmt.Errorf("TOLLGATE_DATA_DIR must be a folder that secrets can be written to: %w", err)
	}
	return nil
}

func replaceFile(path, content string) error {
	dir := filepath.Dir(path)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, ".secret-") // has mode 0600
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.WriteString(content)
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
