package policy

import (
	"bytes"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"maps"

	"go.etcd.io/bbolt"
)

// The versions of a ledger's format, which the package's doc describes.
const (
	joinedVersion = "1"
	splitVersion  = "2"
)

var (
	ledgerBucket = []byte("ledger")
	usersBucket  = []byte("users")
	versionKey   = []byte("version")
	accountsKey  = []byte("accounts")
	digestKey    = []byte("digest")
)

var errNoAccounts = fmt.Errorf("%w: it has no accounts", ErrDamaged)

func isSplit(tx *bbolt.Tx) bool {
	head := tx.Bucket(ledgerBucket)
	return head != nil && string(head.Get(versionKey)) == splitVersion && tx.Bucket(usersBucket) != nil
}

// getAll returns all accounts, in either format. bbolt does not check its pages, so a checksum
// over everything is what shows that no account has been lost.
func getAll(tx *bbolt.Tx) (accounts, error) {
	head := tx.Bucket(ledgerBucket)
	if head == nil {
		return nil, errNoAccounts
	}
	switch version := string(head.Get(versionKey)); {
	case version == joinedVersion:
		return parseAccounts(head.Get(accountsKey))
	case version != splitVersion:
		return nil, fmt.Errorf("%w, or from a newer pprc: format version %.8q, where this program reads versions %s and %s",
			ErrDamaged, version, joinedVersion, splitVersion)
	case !isSplit(tx):
		return nil, errNoAccounts
	}
	all, digest, users := accounts{}, make([]byte, sha256.Size), tx.Bucket(usersBucket)
	err := users.ForEachBucket(func(name []byte) error {
		data := users.Bucket(name).Get(accountsKey)
		one, err := parseAccounts(data)
		maps.Copy(all, one)
		toggleChecksum(digest, data)
		return err
	})
	if err == nil && !bytes.Equal(digest, head.Get(digestKey)) {
		err = fmt.Errorf("%w: its accounts do not match their checksum", ErrDamaged)
	}
	return all, err
}

// getAccount returns one account. In format 2 it reads no other.
func getAccount(tx *bbolt.Tx, user string) (account, error) {
	if !isSplit(tx) {
		all, err := getAll(tx)
		return all[user], err
	}
	own := tx.Bucket(usersBucket).Bucket([]byte(user))
	if own == nil {
		return account{}, nil
	}
	one, err := parseAccounts(own.Get(accountsKey))
	return one[user], err
}

// toggleChecksum adds to a digest the checksum at the start of marshalled accounts, or takes it out again.
func toggleChecksum(digest, data []byte) { subtle.XORBytes(digest, digest, data) }

// putJoined replaces the whole file's contents, in format 1.
func putJoined(tx *bbolt.Tx, all accounts) error {
	data, err := all.marshal()
	if err == nil && tx.Bucket(usersBucket) != nil {
		err = tx.DeleteBucket(usersBucket)
	}
	if err != nil {
		return err
	}
	head, err := tx.CreateBucketIfNotExists(ledgerBucket)
	if err != nil {
		return err
	}
	return errors.Join(head.Put(versionKey, []byte(joinedVersion)), head.Put(accountsKey, data), head.Delete(digestKey))
}

// putSplit stores some accounts in format 2, to which it first moves a file of format 1.
func putSplit(tx *bbolt.Tx, changed accounts) error {
	if !isSplit(tx) {
		if err := split(tx); err != nil {
			return err
		}
	}
	head, digest := tx.Bucket(ledgerBucket), make([]byte, sha256.Size)
	copy(digest, head.Get(digestKey))
	for user, a := range changed {
		data, err := accounts{user: a}.marshal()
		if err != nil {
			return err
		}
		// With a bucket of its own, a large account shares no page with another.
		own, err := tx.Bucket(usersBucket).CreateBucketIfNotExists([]byte(user))
		if err != nil {
			return err
		}
		toggleChecksum(digest, own.Get(accountsKey))
		toggleChecksum(digest, data)
		if err := own.Put(accountsKey, data); err != nil {
			return err
		}
	}
	return head.Put(digestKey, digest)
}

// split moves a file from format 1 to format 2.
func split(tx *bbolt.Tx) error {
	all, err := getAll(tx)
	if err != nil {
		return err
	}
	// Only a mangled audit log can have opened an account with no name, and a bucket needs one.
	delete(all, "")
	head := tx.Bucket(ledgerBucket)
	_, err = tx.CreateBucket(usersBucket)
	if err := errors.Join(err, head.Put(versionKey, []byte(splitVersion)), head.Delete(accountsKey)); err != nil {
		return err
	}
	return putSplit(tx, all)
}
