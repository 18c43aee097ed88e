package service

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pprc-go/pprc/internal/base/atomicfile"
	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/protocol"
)

// A query key file keeps a user's encryption keys, so that the public ones
// travel once. It is this line, the length of the secret in four bytes, the
// secret, the keys message, and the SHA-256 of all that.
const keyFileHeader = "pprc query keys v1\n"

// maxSecretSize bounds all of the file but the keys message.
const maxSecretSize = 64 << 20

// maxKeyFiles is how many sizes of query a user keeps keys for.
const maxKeyFiles = 8

// keyInfix follows the user's name, which has no dot, in that of a key file.
const keyInfix = ".query-"

// KeyFile is where a user's keys for queries of a size lie in a federation's folder. parameters
// are the names with settings that the federation has, if any.
func KeyFile(dir, user string, z size.Size, parameters ...string) string {
	name := strconv.Itoa(z.Boxes)
	if z.IsRaster() {
		name = fmt.Sprintf("raster-%d-%d", z.Side, z.Pixel)
	} else if z.Zones {
		name = "zones"
	}
	if z.Table != (size.Table{}) {
		sum := sha256.Sum256(fmt.Appendf(nil, "%#v", z.Table))
		name += fmt.Sprintf("-table-%x", sum[:8])
	}
	if len(parameters) > 0 {
		sum := sha256.Sum256(fmt.Appendf(nil, "%q", parameters))
		name += fmt.Sprintf("-with-%x", sum[:8])
	}
	return filepath.Join(dir, user+keyInfix+name+".key")
}

// DropKeyFiles deletes a user's key files, except the ones that were used last, of which it leaves keep.
func DropKeyFiles(dir, user string, keep int) error {
	entries, err := os.ReadDir(dir)
	var files []fs.FileInfo
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), user+keyInfix) && filepath.Ext(e.Name()) == ".key" {
			if info, err := e.Info(); err == nil {
				files = append(files, info)
			}
		}
	}
	slices.SortFunc(files, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	for _, file := range files[min(keep, len(files)):] {
		if failure := atomicfile.Remove(filepath.Join(dir, file.Name())); !errors.Is(failure, fs.ErrNotExist) {
			err = cmp.Or(err, failure)
		}
	}
	return err
}

// obtainUser treats the file as a cache. Nothing that outlives a query is
// encrypted under these keys, so new ones replace a file that is damaged, open
// to others or made for other settings, and a folder that cannot be written costs
// only traffic.
func obtainUser(ctx context.Context, p *protocol.Protocol, path string) (*protocol.User, error) {
	if data, err := federation.ReadPrivate(path, p.Sizes().Keys+maxSecretSize); err == nil {
		if secret, keys, ok := parseKeyFile(data); ok {
			if user, err := p.RestoreUser(secret, keys); err == nil {
				_ = os.Chtimes(path, time.Time{}, time.Now())
				return user, nil
			}
		}
	}
	user, err := p.NewUser(ctx)
	if err == nil && path != "" {
		_ = atomicfile.Replace(path, marshalKeyFile(user.Secret(), user.Keys()), 0o600)
		if name, _, ok := strings.Cut(filepath.Base(path), keyInfix); ok {
			_ = DropKeyFiles(filepath.Dir(path), name, maxKeyFiles)
		}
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
