// Package ledger is the only code that moves money.
//
// An account's balance, less what it owes, always equals its entries less its usage rows' charges,
// and its held amount the sum of its holds, because they change in one
// transaction, under the account's advisory lock. Rows are never edited: a
// mistake is undone by another entry. An allowance is held and settled in the
// same transactions.
//
// A Teller admits and settles requests, many in one commit. Books does the
// rest: grants, reads and the audit. The rules are pure: who pays is in admit.go,
// the cap in demand.go, the split in funds.go and the charge in settle.go.
package ledger
