package ledger

import (
	"slices"
	"time"

	"tollgate/internal/deployment"
	"tollgate/internal/id"
	"tollgate/sql"
)

const (
	// mostKnownKeys is some 20 MB.
	mostKnownKeys = 20_000
	// A memory that is stale twice within so many batches has other nodes writing its accounts.
	batchesOfTrust              = 64
	shortestPause, longestPause = 100 * time.Millisecond, time.Minute
)

// memory is the rows as this node's batches left them. It is only ever a guess:
// a batch that is decided from it has the database confirm it, or writes nothing.
type memory struct {
	catalogRevision int64
	accounts        map[id.ID]knownAccount
	keys            map[id.ID]knownKey
	clock           databaseClock

	// untilTrusted counts down the confirmed batches after a stale one.
	untilTrusted        int
	pause, longestPause time.Duration
	pausedUntil         time.Time
}

type knownAccount struct {
	stamp    id.ID
	wallet   credits
	marks    Marks
	standing *sql.Standing
	ownKeys  []sql.UserProviderConfig
}

// knownKey is of use while its stamp is its account's.
type knownKey struct {
	stamp id.ID
	row   sql.KeyStateGetManyRow
}

func newMemory() *memory {
	return &memory{
		accounts: map[id.ID]knownAccount{}, keys: map[id.ID]knownKey{},
		clock: databaseClock{local: time.Now}, longestPause: longestPause,
	}
}

func (m *memory) isPaused() bool { return m.clock.local().Before(m.pausedUntil) }

// recall makes the tasks' book, or gives nil if any part of it must be read.
func (m *memory) recall(tasks []*task, mode deployment.Mode) *book {
	now, ok := m.clock.now()
	if !ok || slices.ContainsFunc(tasks, (*task).mustRead) {
		return nil
	}
	b := newBook(mode)
	b.now, b.until, b.catalogRevision = now, now.Add(mostLag), m.catalogRevision
	for _, t := range tasks {
		if b.keys[t.keyID] == nil && !m.recallKey(b, t.ref) {
			return nil
		}
		if t.kind == settleTask {
			b.holds[t.requestID] = &openHold{stake: t.verdict.stake()}
		}
	}
	return b
}

func (m *memory) recallKey(b *book, r ref) bool {
	account, knowsAccount := m.accounts[r.accountID]
	key, knowsKey := m.keys[r.keyID]
	if !knowsAccount || !knowsKey || key.stamp != account.stamp {
		return false
	}
	p := b.accounts[r.accountID]
	if p == nil {
		p = &payer{stamp: account.stamp, wallet: account.wallet, storedWallet: account.wallet, marks: account.marks, ownKeys: account.ownKeys}
		if account.standing != nil {
			p.quota = newQuota(*account.standing, b.now, b.mode)
		}
		b.accounts[r.accountID] = p
	}
	key.row.Now = b.now
	b.keys[r.keyID] = newKey(key.row, p)
	return true
}

// keep takes in a committed book, as far as it has stamps.
func (m *memory) keep(b *book, tasks []*task) {
	if b.catalogRevision != m.catalogRevision {
		m.clear()
		m.catalogRevision = b.catalogRevision
	}
	for accountID, p := range b.accounts {
		known := knownAccount{stamp: p.stamp, wallet: p.wallet, marks: p.marks, ownKeys: p.ownKeys}
		if p.quota != nil {
			known.standing = new(p.quota.written())
		}
		m.accounts[accountID] = known
	}
	for keyID, k := range b.keys {
		m.keys[keyID] = knownKey{stamp: k.payer.stamp, row: k.written()}
	}
	for _, t := range tasks {
		if t.busy { // its rows were read while another was changing them
			delete(m.accounts, t.accountID)
		}
	}
	for keyID, key := range m.keys {
		if len(m.keys) <= mostKnownKeys {
			break
		}
		delete(m.keys, keyID) // any one will do
		delete(m.accounts, key.row.AccountID)
	}
}

func (m *memory) forget(tasks []*task) {
	for _, t := range tasks {
		delete(m.accounts, t.accountID)
	}
}

func (m *memory) clear() {
	clear(m.accounts)
	clear(m.keys)
}

func (m *memory) provedRight() {
	if m.untilTrusted = max(m.untilTrusted-1, 0); m.untilTrusted == 0 {
		m.pause = 0
	}
}

// provedStale lets one edit or top-up pass. If more follow, the node only reads, for ever longer.
func (m *memory) provedStale() {
	m.clock.reset()
	if m.untilTrusted > 0 {
		m.pause = min(max(2*m.pause, shortestPause), m.longestPause)
		m.pausedUntil = m.clock.local().Add(m.pause)
		m.clear()
	}
	m.untilTrusted = batchesOfTrust
}
