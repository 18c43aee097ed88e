// Package federation is who takes part and on what terms: the public federation
// file, the members' identities, and the TLS that binds the two.
package federation

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/BurntSushi/toml"

	"github.com/pprc-go/pprc/internal/base/size"
	"github.com/pprc-go/pprc/internal/geo/grid"
	"github.com/pprc-go/pprc/internal/question"
	"github.com/pprc-go/pprc/internal/settings"
	"github.com/pprc-go/pprc/protocol"
)

const (
	// DefaultMaxBoxes is what a new federation allows in a query.
	DefaultMaxBoxes = 16

	// maxFileSize leaves room for the largest zones.
	maxFileSize = 320 << 20
)

// A File is the contents of federation.toml.
type File struct {
	Version int        `toml:"version"`
	Grid    grid.Space `toml:"grid"`
	// Settings has every default made explicit, so that a later version with other
	// defaults reads it alike. Boxes, Raster and Pixel may be nil: each query then chooses.
	Settings settings.Settings `toml:"settings"`
	Policy   Policy            `toml:"policy"`
	Members  []Member          `toml:"member"`
	// Zones is how Grid.Zones are stored.
	Zones *storedZones `toml:"zones"`

	// Plugins are those of the program that has the file, and no part of it.
	Plugins settings.Plugins `toml:"-"`
}

// Path is where the file lies in a federation's folder.
func Path(dir string) string { return filepath.Join(dir, "federation.toml") }

// Read reads and checks the file in dir. The federation may still lack members.
func Read(dir string, plugins settings.Plugins) (*File, error) {
	f, _, err := read(dir, plugins)
	return f, err
}

// read also returns the file's contents.
func read(dir string, plugins settings.Plugins) (*File, []byte, error) {
	data, _, err := readSmall(Path(dir), maxFileSize)
	if err != nil {
		return nil, nil, err
	}
	f, err := Parse(data, plugins)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", Path(dir), err)
	}
	return f, data, nil
}

func errTooLarge(path string, limit int) error {
	return fmt.Errorf("%s: larger than %d bytes", path, limit)
}

// readSmall also returns the permissions of the very file that it read.
func readSmall(path string, limit int) ([]byte, fs.FileMode, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, 0, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return nil, 0, err
	}
	data, err := io.ReadAll(io.LimitReader(f, int64(limit)+1))
	if len(data) > limit {
		err = errTooLarge(path, limit)
	}
	return data, info.Mode().Perm(), err
}

// Parse is Read on a file's contents. An unknown key is an error, as it may be
// a misspelt limit.
func Parse(data []byte, plugins settings.Plugins) (*File, error) {
	f, err := decode(data, plugins)
	if err != nil {
		return nil, err
	}
	if err := f.check(); err != nil {
		return nil, err
	}
	return f, nil
}

// decode is Parse without the checks of what the file says.
func decode(data []byte, plugins settings.Plugins) (*File, error) {
	var head struct{ Version int }
	if _, err := toml.Decode(string(data), &head); err != nil {
		return nil, err
	}
	if head.Version < 1 || head.Version > Version {
		return nil, fmt.Errorf("format version %d, where this program reads versions 1 to %d", head.Version, Version)
	}
	f := &File{Plugins: plugins}
	meta, err := toml.Decode(string(data), f)
	if err != nil {
		return nil, err
	}
	if unknown := meta.Undecoded(); len(unknown) > 0 {
		return nil, fmt.Errorf("unknown key %s", unknown[0])
	}
	if f.Zones != nil {
		f.Grid.Zones = f.Zones.GeoJSON.Map
	}
	return f, nil
}

// Marshal checks f and returns the file's contents.
func (f *File) Marshal() ([]byte, error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	f.Zones = nil
	if f.Grid.Zones != nil {
		f.Zones = &storedZones{zonesText{f.Grid.Zones}}
	}
	out := bytes.NewBufferString("# A pprc federation. This file is public, and every member needs the same one.\n\n")
	encoder := toml.NewEncoder(out)
	encoder.Indent = ""
	err := encoder.Encode(f)
	return out.Bytes(), err
}

// check also makes the defaults of the settings explicit.
func (f *File) check() error {
	if f.Zones != nil && f.Grid.Zones == nil {
		return errors.New("zones: no geojson")
	}
	if err := f.checkVersion(); err != nil {
		return err
	}
	if err := cmp.Or(f.checkOffsets(), f.Grid.Validate(), f.checkLists()); err != nil {
		return fmt.Errorf("grid: %w", err)
	}
	if err := f.resolve(); err != nil {
		return fmt.Errorf("settings: %w", err)
	}
	if err := f.Policy.check(f.Settings); err != nil {
		return fmt.Errorf("policy: %w", err)
	}
	return f.checkMembers()
}

// checkLists refuses a list in which a question could not name every cell.
func (f *File) checkLists() error {
	for _, axis := range f.Grid.Axes {
		switch {
		case axis.Kind == grid.List && len(axis.Values) == 0:
			return fmt.Errorf("column %q lists no values", axis.Column)
		case slices.ContainsFunc(axis.Values, grid.IsOther):
			return fmt.Errorf("column %q lists %q, which every list has anyway, for all other values", axis.Column, grid.Other)
		}
	}
	return nil
}

func (f *File) resolve() error {
	s := f.Settings
	if slices.ContainsFunc(f.Grid.Axes, isSet) {
		s.Predicate = cmp.Or(s.Predicate, settings.Prefix)
	}
	var err error
	if f.Grid.Zones != nil {
		s, err = f.Plugins.ForZones(s)
		if err != nil {
			return err
		}
	}
	s, err = f.Plugins.Resolve(s)
	switch {
	case err != nil:
		return err
	case s.Size().IsRaster() && f.Grid.Geo == nil:
		return errors.New("a raster is for circles and polygons, and this grid has no area")
	case f.Settings.Boxes != nil && f.Grid.OnlyZones():
		return errors.New("boxes are for regions on a grid, and this federation has only zones")
	case f.Settings.Boxes != nil && f.Grid.Spatial() == 0:
		return errors.New("boxes are for regions on a grid, and this federation has no area")
	case s.Distinct != "id" && f.Grid.Spatial() == 0:
		return fmt.Errorf("records with no place are distinct by their id, and not by %s", s.Distinct)
	}
	s.Boxes = f.Settings.Boxes
	f.Settings = s
	return nil
}

// Setup returns what the file fixes of every question.
func (f *File) Setup() question.Setup {
	return question.Setup{
		Grid: f.Grid, Settings: f.Settings, Plugins: f.Plugins, Sets: f.Grid.Extended,
		MaxBoxes: f.Policy.MaxBoxes, MaxPairs: f.Policy.MaxPairs, Holders: len(f.InRole(Holder)),
	}
}

// Protocol returns the protocol for queries of a size, if they are allowed.
func (f *File) Protocol(z size.Size) (*protocol.Protocol, error) { return f.Setup().Protocol(z) }
