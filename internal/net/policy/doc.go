// Package policy limits and records what users ask: budgets, rates and the
// audit log.
//
// # Files
//
// A ledger is a bbolt file of mode 0600. The key "version" of its bucket "ledger" names its format.
//
// In format 1, the key "accounts" of that bucket is the SHA-256 of a JSON object, and then the object, which has
// the fields of type account for each user's name in lower case, and for "*", whose floor holds for all.
//
// In format 2, the bucket "users" has a bucket for each such name, whose key "accounts" is as above but
// has that one account. The key "digest" of the bucket "ledger" is the XOR of all their checksums. A
// charge thus rewrites no other user's account. A ledger moves to format 2 when it is first written, and
// back when it is closed, each in one transaction.
//
// A line of an audit log is an [Entry]. A user's latest line with a [Receipt] has what the user has spent
// in all, which is how a [History] can make a lost ledger again.
//
// # On a full disk
//
// [Ledger.Ready] and [Audit.Ready] tell beforehand whether an answer can be recorded. If the audit line
// fails all the same, the answer stays in and the charge is taken back. If the disk refuses that too,
// Ready corrects the file as soon as it can, and a crash before then leaves the charge.
package policy
