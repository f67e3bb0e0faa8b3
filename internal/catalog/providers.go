package catalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"tollgate/internal/fault"
	"tollgate/internal/provider"
	"tollgate/sql"
)

// ProviderInput is a provider as an admin saves it.
type ProviderInput struct {
	ID      string
	Kind    provider.Kind
	APIBase string
	APIKey  *string // nil keeps the stored key, and "" removes it
}

var providerID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// Providers lists the providers by id, less the built-in one.
func (c *Catalog) Providers() []*provider.Provider {
	var providers []*provider.Provider
	for _, p := range c.current.Load().providers {
		if p.Kind != provider.Echo {
			providers = append(providers, &p)
		}
	}
	slices.SortFunc(providers, func(a, b *provider.Provider) int { return cmp.Compare(a.ID, b.ID) })
	return providers
}

// SaveProvider creates or replaces a provider beside those of the settings.
func (c *Catalog) SaveProvider(ctx context.Context, input ProviderInput) (provider.Provider, error) {
	saved := provider.Provider{
		ID: input.ID, Kind: input.Kind, Key: strings.TrimSpace(or(input.APIKey, "")),
		Base: cmp.Or(strings.TrimRight(strings.TrimSpace(input.APIBase), "/"), input.Kind.DefaultBase()),
	}
	if err := c.checkProvider(saved); err != nil {
		return provider.Provider{}, err
	}

	err := c.change(ctx, func(q *sql.Queries) error {
		row := sql.ProviderSaveParams{ID: saved.ID, Kind: string(saved.Kind), APIBase: saved.Base}
		if saved.Key != "" {
			row.SealedKey = c.options.Box.Seal(saved.Key, sealedFor(row.ID, row.APIBase))
		} else if input.APIKey == nil {
			stored, err := q.ProviderGet(ctx, row.ID)
			if err != nil && !errors.Is(err, pgx.ErrNoRows) {
				return err
			}
			// Otherwise any admin could read a key by sending it to their own server.
			if stored.SealedKey != nil && stored.APIBase != row.APIBase {
				return fault.InField(fault.Invalid, "apiKey", "must be given again when apiBase changes")
			}
			row.SealedKey = stored.SealedKey
		}
		return q.ProviderSave(ctx, row)
	})
	return c.current.Load().providers[saved.ID], err
}

func (c *Catalog) checkProvider(p provider.Provider) error {
	switch {
	case !providerID.MatchString(p.ID):
		return fault.InField(fault.Invalid, "id", "must be up to 64 letters, digits, dots, dashes or underscores")
	case p.Kind != provider.Compatible && !slices.Contains(provider.Vendors, p.Kind):
		return fault.InField(fault.Invalid, "kind", "is not one that can be saved")
	case p.ID == echoProvider.ID:
		return fault.InField(fault.Conflict, "id", "is the built-in provider's")
	case slices.ContainsFunc(c.options.Providers, func(set provider.Provider) bool { return set.ID == p.ID && set.Key != "" }):
		return fault.InField(fault.Conflict, "id", "is taken by the setting %s_API_KEY; choose another", strings.ToUpper(p.ID))
	}
	if err := provider.CheckBase(p.Base); err != nil {
		return fault.InField(fault.Invalid, "apiBase", "%v", err)
	}
	if err := provider.CheckKey(p.Key); err != nil {
		return fault.InField(fault.Invalid, "apiKey", "%v", err)
	}
	return nil
}

// sealedFor binds a key to its provider and to the address that it goes to.
func sealedFor(id, base string) string { return "providers/" + id + " " + base }

// loadProviders lets a stored provider stand in for a vendor that has no key in
// the settings. A key in the settings always wins.
func (c *Catalog) loadProviders(ctx context.Context, q *sql.Queries, into *snapshot) error {
	into.providers = map[string]provider.Provider{}
	for _, set := range c.options.Providers {
		into.providers[set.ID] = set
	}
	if c.options.Echo {
		into.providers[echoProvider.ID] = echoProvider
	}

	rows, err := q.ProviderList(ctx)
	for _, row := range rows {
		if into.providers[row.ID].Key != "" {
			continue
		}
		stored := provider.Provider{ID: row.ID, Kind: provider.Kind(row.Kind), Base: row.APIBase}
		if row.SealedKey != nil {
			var openErr error
			if stored.Key, openErr = c.options.Box.Open(row.SealedKey, sealedFor(row.ID, row.APIBase)); openErr != nil {
				into.unreadable = fmt.Errorf("the key of provider %q cannot be read: %w", row.ID, openErr)
			}
		}
		into.providers[row.ID] = stored
	}
	return err
}
