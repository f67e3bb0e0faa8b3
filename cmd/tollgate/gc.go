package main

import (
	"os"
	"runtime/debug"
)

// ballast counts as live heap, but is never touched and so takes no memory.
var ballast []byte //nolint:unused // it only has to stay reachable

// tuneGC lets the heap grow by about 25 MB plus 25% between collections. With
// Go's default of 100%, a small heap is collected dozens of times a second, and
// thousands of open streams take twice the memory that they need.
func tuneGC() {
	if os.Getenv("GOGC") == "" && os.Getenv("GOMEMLIMIT") == "" {
		ballast = make([]byte, 96<<20)
		debug.SetGCPercent(25)
	}
}
