// Package cardbed holds the tests that run inside a virtual machine, against the
// kernel's own DAHDI and mISDN drivers. The script "run" builds and boots it.
package cardbed
