// Package ledger is the only code that moves money.
//
// An account's balance always equals its entries less its usage rows' charges,
// and its held amount the sum of its holds, because they change in one
// transaction, under the account's advisory lock. Rows are never edited: a
// mistake is undone by another entry.
//
// A Teller admits and settles requests, many in one commit. Books does the
// rest: grants, reads and the audit. The rules are pure, in demand.go and book.go.
package ledger
