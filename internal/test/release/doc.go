// Package release checks that today's build keeps the promises of each release.
// It builds the released commits from git history, and takes what to expect
// from those builds.
//
// The tests need the release build tag: run them with make test-release.
package release
