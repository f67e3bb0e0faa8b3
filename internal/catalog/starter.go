package catalog

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"fmt"

	"github.com/jackc/pgx/v5"

	"tollgate/sql"
)

//go:embed starter.json
var starterFile []byte

// starter is the models that a deployment has before its operator saves any.
type starter struct {
	// Date orders the releases' catalogs. Raise it with any change to the file.
	Date    string            `json:"date"`
	Sources map[string]string `json:"sources"`
	Models  []struct {
		Definition
		Source string `json:"source"`
		Note   string `json:"note"`
	} `json:"models"`
}

// seed stores the starter models that the database lacks, or has from an older
// starter catalog. One that an operator has saved or deleted stays as it is.
func (c *Catalog) seed(ctx context.Context) error {
	var file starter
	decoder := json.NewDecoder(bytes.NewReader(starterFile))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&file); err != nil {
		return fmt.Errorf("read the starter catalog: %w", err)
	}
	return c.change(ctx, func(tx pgx.Tx) error {
		versions, err := sql.New(tx).ModelVersionListInForce(ctx)
		if err != nil {
			return err
		}
		keep := map[string]bool{}
		for _, version := range versions {
			keep[version.ModelID] = version.StarterDate == nil || *version.StarterDate >= file.Date
		}
		for _, model := range file.Models {
			if keep[model.ID] {
				continue
			}
			if err := model.check(c.current.Load().providers); err != nil {
				return fmt.Errorf("starter model %q: %w", model.ID, err)
			}
			if err := addVersion(ctx, tx, model.Definition, sql.ModelVersionCreateParams{StarterDate: &file.Date}); err != nil {
				return err
			}
		}
		return nil
	})
}
