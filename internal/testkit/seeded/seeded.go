// Package seeded fixes the seed of the property tests that import it, so that
// a run can be repeated. Pass -rapid.seed=0 to draw a new seed each time.
package seeded

import (
	"flag"

	_ "pgregory.net/rapid" // declares the flags
)

func init() {
	for name, value := range map[string]string{"rapid.seed": "20261225", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
}
