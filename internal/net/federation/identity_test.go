package federation

import (
	"bytes"
	"crypto/ed25519"
	"fmt"
	"os"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

func fixedIdentity(seed byte) Identity {
	return Identity{ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, ed25519.SeedSize))}
}

func TestGoldenIdentity(t *testing.T) {
	id, err := parseIdentity(golden(t, "identity-v1.golden", fixedIdentity(1).Marshal()))
	require.NoError(t, err)
	require.Equal(t, fixedIdentity(1), id)
}

func TestPrivateKeyIsNeverPrinted(t *testing.T) {
	id := NewIdentity()
	for _, verb := range []string{"%v", "%#v", "%x"} {
		require.Equal(t, id.Public().String(), fmt.Sprintf(verb, id))
	}
	require.EqualError(t, new(PublicKey).UnmarshalText(id.Marshal()), `not a public key, which is "ed25519:" and 44 characters`)
}

func TestJoin(t *testing.T) {
	dir, f := t.TempDir(), plainFile()
	write := func(path string, data []byte) { require.NoError(t, os.WriteFile(path, data, 0o600)) }
	fails := func(name string, role Role, text string) {
		t.Helper()
		_, err := Join(Login{Dir: dir, Name: name, AllowInsecure: true}, role)
		require.ErrorContains(t, err, text)
	}
	write(Path(dir), marshal(t, f))
	key, good := IdentityPath(dir, "analyst"), fixedIdentity(1).Marshal()
	fails("analyst", User, "reading the key")
	write(key, good[:len(good)-40])
	fails("analyst", User, "damaged")
	write(key, bytes.Replace(good, []byte("v1"), []byte("v2"), 1))
	fails("analyst", User, "newer version")
	write(key, fixedIdentity(2).Marshal())
	fails("analyst", User, "is not the key that")
	write(key, good)
	fails("analyst", Holder, "has the role of user")
	fails("nobody", User, "no member")
	fails("", Holder, "choose one with `Name`")
	party, err := Join(Login{Dir: dir, Name: "", AllowInsecure: false}, User)
	require.NoError(t, err)
	require.Equal(t, f.Members[0], party.Member)

	f.Settings.Backend = "clear"
	write(Path(dir), marshal(t, f))
	_, err = Join(Login{Dir: dir, Name: "", AllowInsecure: false}, User)
	require.ErrorIs(t, err, ErrInsecureBackend)
	_, err = Join(Login{Dir: dir, Name: "", AllowInsecure: true}, User)
	require.NoError(t, err)

	if runtime.GOOS != "windows" {
		require.NoError(t, os.Chmod(key, 0o640))
		fails("analyst", User, "chmod 600")
	}
	f.Policy.MinHolders = 3
	write(Path(dir), marshal(t, f))
	fails("analyst", User, "min-holders is 3")
	f.Members = f.Members[:2]
	write(Path(dir), marshal(t, f))
	fails("analyst", User, "no holder")
}

func FuzzIdentity(f *testing.F) {
	f.Add(fixedIdentity(1).Marshal())
	f.Add([]byte(fixedIdentity(1).Public().String()))
	f.Fuzz(func(t *testing.T, data []byte) {
		if id, err := parseIdentity(data); err == nil {
			again, err := parseIdentity(id.Marshal())
			require.NoError(t, err)
			require.Equal(t, id.Public(), again.Public())
		}
		var key, again PublicKey
		if key.UnmarshalText(data) == nil {
			require.NoError(t, again.UnmarshalText([]byte(key.String())))
			require.Equal(t, key, again)
		}
	})
}
