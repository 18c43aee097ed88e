// Package layout tests the rules of the source tree that the linter cannot state.
// The rules for imports are in .golangci.yml.
package layout
