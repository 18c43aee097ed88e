// Package release has the tests that hold this source against a released binary:
// its flags and JSON fields, the files that it stores, and its place in a
// federation. They need both programs, which .ci/release builds and names in
// PPRC_RELEASED and PPRC_CURRENT, and are skipped without them.
//
// .ci/release runs them once for each release. The released binary makes every
// federation, so that the file has the version of that release. A test of something
// that came with version 2 is skipped for a release that writes version 1.
package release
