package node

import (
	"context"
	"errors"

	"tollgate/internal/billing"
	"tollgate/internal/catalog"
	"tollgate/internal/jobs"
	"tollgate/internal/ledger"
	"tollgate/internal/ownkey"
	"tollgate/internal/report"
	"tollgate/internal/vault"
	"tollgate/internal/visitor"
)

// openServices starts the Teller last, since it is the one that must be closed.
func (n *Node) openServices(ctx context.Context) (err error) {
	c := n.config
	keys, err := n.openVault(ctx)
	if err != nil {
		return err
	}
	if n.jobs, err = jobs.NewQueue(n.pool); err != nil {
		return err
	}
	if n.door, err = visitor.NewDoor(n.accounts, c.Visitors); err != nil {
		return err
	}
	if err := n.openCatalog(ctx, keys); err != nil {
		return err
	}
	n.reports = report.New(n.pool)
	n.ownKeys = ownkey.New(n.pool, ownkey.Options{
		Mode: c.Mode, Vendors: c.Providers, AllowPrivateBase: c.AllowPrivateAPIBase, Vault: keys, Jobs: n.jobs, Client: n.providers,
	})
	n.billing = billing.New(n.pool, billing.Options{
		Settings: c.Billing, Mode: c.Mode, Accounts: n.accounts, Books: n.books, Catalog: n.catalog, Jobs: n.jobs, Logger: n.logger,
	})

	n.teller, err = ledger.NewTeller(n.pool, ledger.Options{Lease: c.HoldLease, Timeout: c.DatabaseTimeout, Mode: c.Mode, Logger: n.logger})
	if err != nil {
		return err
	}
	n.openRelay()
	return nil
}

func (n *Node) openCatalog(ctx context.Context, keys *vault.Vault) (err error) {
	c := n.config
	options := catalog.Options{Providers: c.Providers, Echo: c.EchoModel, Vault: keys, Jobs: n.jobs, Client: n.providers, Logger: n.logger}
	// With no credits, pay-as-you-go has no limit, so no one may land on it by default.
	if !c.Mode.HasCredits() {
		options.KeptPlan = c.Accounts.DefaultPlan
	}
	if n.catalog, err = catalog.Open(ctx, n.pool, options); err != nil {
		return err
	}
	if plan, err := n.catalog.Plan(ctx, c.Accounts.DefaultPlan); err != nil || plan.ID == options.KeptPlan && plan.ArchivedAt != nil {
		return errors.New("TOLLGATE_DEFAULT_PLAN must be the id of a plan that is on offer, such as payg")
	}
	return nil
}

func (n *Node) openVault(ctx context.Context) (_ *vault.Vault, err error) {
	secretKey := n.config.SecretKey
	if secretKey == "" {
		if secretKey, err = n.secrets.readOrGenerate(SecretKeyFile); err != nil {
			return nil, err
		}
	}
	keys, err := vault.New(secretKey)
	if err != nil {
		return nil, err
	}
	return keys, keys.Verify(ctx, n.pool)
}
