// Package release has the tests that hold this source against a released binary:
// its flags and JSON fields, the files that it stores, and its place in a
// federation. They need both programs, which .ci/release builds and names in
// PPRC_RELEASED and PPRC_CURRENT, and are skipped without them.
package release
