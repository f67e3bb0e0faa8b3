package main

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	kit "tollgate/internal/testkit"
	"tollgate/internal/testkit/rig"
)

func TestDoctorNamesEachFaultAndItsFixButNoSecret(t *testing.T) {
	t.Parallel()
	s := kit.NewShop(t)
	s.Admin(`mutation($base: String!) { saveProvider(input: {id: "local", kind: OPENAI_COMPATIBLE, apiBase: $base, apiKey: "hunter2"}) { id } }`,
		kit.Object{"base": s.Provider.URL + "/local"})
	m := newMachine(t, s.Settings())
	healthy := m.run(0, "doctor")
	for _, subject := range []string{"settings", "database", "schema", "secret key", "openai", "anthropic", "local", "Stripe"} {
		require.Contains(t, healthy, "ok    "+subject)
	}

	s.Provider.PlayKeyTests(kit.Failing(http.StatusUnauthorized, `{"error":{"message":"hunter2 is wrong"}}`))
	for _, c := range []struct {
		settings kit.Settings
		said     []string
	}{
		{kit.Settings{"TOLLGATE_HOLD_LEASE": "hunter2", "TOLLGATE_LISTEN": "hunter2"}, []string{"TOLLGATE_HOLD_LEASE must", "TOLLGATE_LISTEN must"}},
		{
			kit.Settings{"OPENAI_API_KEY": "hunter2", "STRIPE_SECRET_KEY": "sk_hunter2", "TOLLGATE_SECRET_KEY": kit.AdminToken, "TOLLGATE_LISTN": "x"},
			[]string{"Replace OPENAI_API_KEY", "Replace STRIPE_SECRET_KEY", "does not open the stored provider keys", "no setting TOLLGATE_LISTN"},
		},
		{
			kit.Settings{"DATABASE_URL": "postgres://me:hunter2@/db?host=" + m.dir, "STRIPE_PRICE_ID": rig.MonthlyPrice, "STRIPE_PRO_YEARLY_PRICE_ID": "price_gone"},
			[]string{"FAIL  database", "STRIPE_PRICE_ID cannot be sold", "STRIPE_PRO_YEARLY_PRICE_ID is not a price"},
		},
	} {
		output := m.with(c.settings).run(1, "doctor")
		for _, words := range c.said {
			require.Contains(t, output, words)
		}
		require.NotContains(t, output, "hunter2")
	}

	fresh := newEmbeddedMachine(t)
	require.Contains(t, fresh.run(0, "doctor"), `"tollgate serve" makes it`)
	require.NoDirExists(t, fresh.settings["TOLLGATE_DATA_DIR"])
}
