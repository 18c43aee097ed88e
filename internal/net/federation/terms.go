package federation

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"
)

// Terms are all that two parties must agree on, by name: the grid, the zones, the
// settings, the policy, and who the holders are. Users, keys and addresses are not among
// them, so those can change without every party's taking part.
type Terms map[string]string

// Terms returns the file's terms.
func (f *File) Terms() (Terms, error) {
	public := *f
	public.Members, public.Zones = nil, nil
	var text bytes.Buffer
	if err := toml.NewEncoder(&text).Encode(public); err != nil {
		return nil, err
	}
	var tree map[string]any
	if _, err := toml.Decode(text.String(), &tree); err != nil {
		return nil, err
	}
	// The terms of version 1 do not name it, and so differ from those of any other.
	if f.Version == 1 {
		delete(tree, "version")
	}

	// Each holder and each axis has its own terms, so that a difference is not lost
	// in a long list.
	terms := Terms{}
	for _, m := range f.InRole(Holder) {
		terms["holders."+m.Name] = "listed"
	}
	if f.Grid.Zones != nil {
		terms["zones.sha256"] = f.Grid.Zones.Digest()
	}
	terms.add("", tree)
	return terms, nil
}

func (t Terms) add(prefix string, table map[string]any) {
	for key, value := range table {
		switch value := value.(type) {
		case map[string]any:
			t.add(prefix+key+".", value)
		case []map[string]any:
			for i, inner := range value {
				t.add(fmt.Sprintf("%s%s.%d.", prefix, key, i+1), inner)
			}
		case []any:
			t[prefix+key] = listTerm(value)
		default:
			t[prefix+key] = fmt.Sprint(value)
		}
	}
}

// maxListTerm is the longest list of texts that a term spells out.
const maxListTerm = 160

// listTerm returns a list as a term. A long list of texts, such as values or offsets, becomes its digest.
func listTerm(list []any) string {
	if !slices.ContainsFunc(list, func(item any) bool { _, isText := item.(string); return isText }) {
		return fmt.Sprint(list)
	}
	// In ASCII, the text does not depend on which version of Unicode a build knows.
	text := fmt.Sprintf("%+q", list)
	if len(text) <= maxListTerm {
		return text
	}
	return fmt.Sprintf("%d items with the SHA-256 %x", len(list), sha256.Sum256([]byte(text)))
}

// Compare returns an error that names the first few differences between the
// terms of two parties, or nil. The other's may be any bytes.
func (t Terms) Compare(name string, other Terms, otherName string) error {
	const most = 5
	show := func(terms Terms, key string) string {
		if value, ok := terms[key]; ok {
			return fmt.Sprintf("%.200q", value)
		}
		if key == "version" {
			return `"1"`
		}
		return "not set"
	}
	keys := slices.AppendSeq(slices.Collect(maps.Keys(t)), maps.Keys(other))
	slices.Sort(keys)
	var differences []string
	for _, key := range slices.Compact(keys) {
		_, mine := t[key]
		if _, theirs := other[key]; (mine != theirs || t[key] != other[key]) && len(differences) < most {
			differences = append(differences,
				fmt.Sprintf("%.80q is %s at %s and %s at %s", key, show(t, key), name, show(other, key), otherName))
		}
	}
	if differences == nil {
		return nil
	}
	return fmt.Errorf("the federation files differ: %s", strings.Join(differences, "; "))
}
