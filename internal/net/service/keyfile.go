package service

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"path/filepath"

	"github.com/pprc-go/pprc/internal/base/atomicfile"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/protocol"
)

// A query key file keeps a user's encryption keys, so that the public ones
// travel once. It is this line, the length of the secret in four bytes, the
// secret, the keys message, and the SHA-256 of all that.
const keyFileHeader = "pprc query keys v1\n"

// maxSecretSize bounds all of the file but the keys message.
const maxSecretSize = 64 << 20

// KeyFile is where a user's keys for queries of so many boxes lie in a
// federation's folder.
func KeyFile(dir, user string, boxes int) string {
	return filepath.Join(dir, fmt.Sprintf("%s.query-%d.key", user, boxes))
}

// obtainUser treats the file as a cache. Nothing that outlives a query is
// encrypted under these keys, so new ones replace a file that is damaged, open
// to others or made for other settings, and a folder that cannot be written costs
// only traffic.
func obtainUser(ctx context.Context, p *protocol.Protocol, path string) (*protocol.User, error) {
	if data, err := federation.ReadPrivate(path, p.Sizes().Keys+maxSecretSize); err == nil {
		if secret, keys, ok := parseKeyFile(data); ok {
			if user, err := p.RestoreUser(secret, keys); err == nil {
				return user, nil
			}
		}
	}
	user, err := p.NewUser(ctx)
	if err == nil && path != "" {
		_ = atomicfile.Replace(path, marshalKeyFile(user.Secret(), user.Keys()), 0o600)
	}
	return user, err
}

func marshalKeyFile(secret, keys []byte) []byte {
	data := binary.BigEndian.AppendUint32([]byte(keyFileHeader), uint32(len(secret)))
	return withChecksum(append(append(data, secret...), keys...))
}

func withChecksum(data []byte) []byte {
	sum := sha256.Sum256(data)
	return append(data, sum[:]...)
}

func parseKeyFile(data []byte) (secret, keys []byte, ok bool) {
	start, end := len(keyFileHeader)+4, len(data)-sha256.Size
	if end < start || !bytes.HasPrefix(data, []byte(keyFileHeader)) ||
		sha256.Sum256(data[:end]) != [sha256.Size]byte(data[end:]) {
		return nil, nil, false
	}
	size := binary.BigEndian.Uint32(data[start-4:])
	if uint64(size) > uint64(end-start) {
		return nil, nil, false
	}
	return data[start:][:size], data[start+int(size) : end], true
}
