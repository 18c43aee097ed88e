package cli

import (
	"errors"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/pprc-go/pprc/internal/base/atomicfile"
	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/internal/net/federation"
	"github.com/pprc-go/pprc/internal/net/service"
	"github.com/pprc-go/pprc/internal/settings"
)

type keygenCommand struct {
	member             memberFlags
	show, next, finish bool
}

func newKeygen(plugins settings.Plugins) *cobra.Command {
	c := keygenCommand{member: newMemberFlags(plugins)}
	cmd := &cobra.Command{
		Use:   "keygen --name NAME",
		Short: "Make a member's key, and print the public half",
		Long: `Write NAME.key, which never leaves its owner, and print the public half, which
goes to whoever keeps the federation file.

To rotate, --next writes NAME.next.key beside the old key. A member uses whichever
of the two the federation file lists. Once the new one works, --finish deletes
the old.`,
		Args: cobra.NoArgs,
		RunE: c.run,
	}
	c.member.registerName(cmd)
	cmd.Flags().BoolVar(&c.show, "show", false, "print the public half of an existing key")
	cmd.Flags().BoolVar(&c.next, "next", false, "make or show the key that is to replace the present one")
	cmd.Flags().BoolVar(&c.finish, "finish", false, "replace the old key with the next, once the federation file lists that")
	cmd.MarkFlagsMutuallyExclusive("finish", "next")
	cmd.MarkFlagsMutuallyExclusive("finish", "show")
	return cmd
}

func (c *keygenCommand) run(cmd *cobra.Command, _ []string) error {
	dir, name := c.member.Dir, c.member.Name
	path, hint := federation.IdentityPath(dir, name), "--show prints its public half, and --next starts a rotation"
	if c.next {
		path, hint = federation.NextIdentityPath(dir, name), "--next --show prints its public half, and --finish ends the rotation"
	}
	var err error
	switch {
	case c.finish:
		err = federation.FinishRotation(dir, name, c.member.Plugins)
		if err == nil {
			dropQueryKeys(cmd, dir, name)
		}
	case !c.show:
		err = c.write(federation.NewIdentity())
		if errors.Is(err, fs.ErrExist) {
			err = option.Hint(err, hint)
		}
	}
	if err != nil {
		return err
	}
	id, err := federation.ReadIdentity(path)
	if err != nil {
		return err
	}
	return printf(cmd, "%s\n", id.Public())
}

func (c *keygenCommand) write(id federation.Identity) error {
	dir, name := c.member.Dir, c.member.Name
	if err := atomicfile.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	if c.next {
		return id.WriteNext(dir, name)
	}
	return id.Write(federation.IdentityPath(dir, name))
}

// dropQueryKeys deletes the encryption keys that a user's queries have cached in
// dir: whoever had its old identity may have those too.
func dropQueryKeys(cmd *cobra.Command, dir, name string) {
	if err := service.DropKeyFiles(dir, name, 0); err != nil {
		printWarnings(cmd, "the cached query keys remain: "+err.Error())
	}
}
