package relay

import (
	"sync"
	"time"

	"tollgate/internal/catalog"
	"tollgate/internal/report"
)

// longestCooldown is in multiples of the first.
const longestCooldown = 8

// cooldowns is what this node knows of failing routes. Each node learns by itself,
// so no request waits for the database to choose its route.
type cooldowns struct {
	first time.Duration

	mutex   sync.RWMutex
	failing map[report.RouteKey]cooldown
}

type cooldown struct {
	length time.Duration
	until  time.Time
	// onTrialUntil keeps the other requests away while one finds out whether the route is back.
	onTrialUntil time.Time
}

func keyOf(target *catalog.Target) report.RouteKey {
	return report.RouteKey{Provider: target.Account.ID, UpstreamModel: target.UpstreamModel}
}

func (c *cooldowns) get(target *catalog.Target) (cooldown, bool) {
	c.mutex.RLock()
	defer c.mutex.RUnlock()
	state, isFailing := c.failing[keyOf(target)]
	return state, isFailing
}

// order gives the routes that have a key, or else the first. Those that are cooling
// come last: one that may fail is better than none.
func (c *cooldowns) order(model *catalog.Model, now time.Time) []*catalog.Target {
	var ready, cooling []*catalog.Target
	for i := range model.Targets {
		target := &model.Targets[i]
		switch state, _ := c.get(target); {
		case !target.Account.Usable():
		case now.Before(state.until) || now.Before(state.onTrialUntil):
			cooling = append(cooling, target)
		default:
			ready = append(ready, target)
		}
	}
	if len(ready)+len(cooling) == 0 {
		return []*catalog.Target{&model.Targets[0]}
	}
	return append(ready, cooling...)
}

// try notes an attempt.
func (c *cooldowns) try(target *catalog.Target, now time.Time) {
	if _, isFailing := c.get(target); !isFailing {
		return
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if state, isFailing := c.failing[keyOf(target)]; isFailing && !now.Before(state.until) {
		state.onTrialUntil = now.Add(state.length)
		c.failing[keyOf(target)] = state
	}
}

func (c *cooldowns) answered(target *catalog.Target) {
	if _, isFailing := c.get(target); !isFailing {
		return
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	delete(c.failing, keyOf(target))
}

// failed gives how long the route now cools. That doubles with each failed trial, but
// not with the failures of requests that were under way together.
func (c *cooldowns) failed(target *catalog.Target, now time.Time, retryAfter time.Duration) time.Duration {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	state := c.failing[keyOf(target)]
	if !now.Before(state.until) {
		length := min(max(c.first, 2*state.length, retryAfter), longestCooldown*c.first)
		state = cooldown{length: length, until: now.Add(length)}
		c.failing[keyOf(target)] = state
	}
	return state.until.Sub(now)
}
