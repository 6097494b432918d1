// Package e2e holds the tests that run j52enc and j52dec as a user would.
package e2e
