// Package sql holds Tollgate's queries and the code that sqlc generates from
// them. Edit a .sql file, then run "make generate".
package sql
