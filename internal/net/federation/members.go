package federation

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Role is what a member does.
type Role string

// The roles.
const (
	User       Role = "user"
	Aggregator Role = "aggregator"
	Holder     Role = "holder"
)

// MaxHolders is the most holders in a federation.
const MaxHolders = 256

// A Member is one party.
type Member struct {
	Name string `toml:"name"`
	Role Role   `toml:"role"`
	// Address is host:port. A user has none.
	Address   string    `toml:"address,omitempty"`
	PublicKey PublicKey `toml:"public-key"`
}

var namePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$`)

// CheckName checks that a member's name is fit for a file name and a log.
func CheckName(name string) error {
	if !namePattern.MatchString(name) {
		return fmt.Errorf(
			"%.70q is not a name: use up to 64 letters, digits, '-' and '_', starting with a letter or digit", name)
	}
	return nil
}

func (m Member) check() error {
	if m.PublicKey == (PublicKey{}) {
		return errors.New("no public key")
	}
	switch m.Role {
	case User:
		if m.Address != "" {
			return errors.New("a user has no address")
		}
	case Aggregator, Holder:
		host, port, err := net.SplitHostPort(m.Address)
		if n, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || n == 0 || host == "" {
			return fmt.Errorf("the address %q is not HOST:PORT", m.Address)
		}
	default:
		return fmt.Errorf("unknown role %q: choose from user, aggregator, holder", m.Role)
	}
	return nil
}

func (f *File) checkMembers() error {
	// Names are compared in any case, as some file systems do.
	taken := map[[2]string]string{}
	for _, m := range f.Members {
		if err := CheckName(m.Name); err != nil {
			return err
		}
		if err := m.check(); err != nil {
			return fmt.Errorf("member %s: %w", m.Name, err)
		}
		claims := [][2]string{{"name", strings.ToLower(m.Name)}, {"key", m.PublicKey.String()}, {"address", m.Address}}
		for _, claim := range claims {
			if other, ok := taken[claim]; ok && claim[1] != "" {
				return fmt.Errorf("%s %s has the same %s as %s: each member needs its own, and has one role",
					m.Role, m.Name, claim[0], other)
			}
			taken[claim] = fmt.Sprintf("%s %s", m.Role, m.Name)
		}
	}
	if len(f.InRole(Aggregator)) > 1 {
		return errors.New("more than one aggregator")
	}
	if len(f.InRole(Holder)) > MaxHolders {
		return fmt.Errorf("more than %d holders", MaxHolders)
	}
	return nil
}

// InRole returns the members that have a role, in the file's order.
func (f *File) InRole(role Role) []Member {
	return slices.DeleteFunc(slices.Clone(f.Members), func(m Member) bool { return m.Role != role })
}

// Find returns the member of that name. Changing it changes f.
func (f *File) Find(name string) (*Member, error) {
	i := slices.IndexFunc(f.Members, func(m Member) bool { return m.Name == name })
	if i < 0 {
		return nil, fmt.Errorf("the federation has no member %.70q", name)
	}
	return &f.Members[i], nil
}

// Complete reports what the federation lacks before it can run.
func (f *File) Complete() error {
	for _, role := range []Role{Aggregator, Holder} {
		if len(f.InRole(role)) == 0 {
			return fmt.Errorf("the federation has no %s", role)
		}
	}
	if holders := len(f.InRole(Holder)); f.Policy.MinHolders > holders {
		return fmt.Errorf("min-holders is %d, but the federation has %d holders", f.Policy.MinHolders, holders)
	}
	return nil
}
