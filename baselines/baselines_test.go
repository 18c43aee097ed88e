package baselines

import (
	"context"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/pprc-go/pprc/he"
	"github.com/pprc-go/pprc/he/bfv"
	"github.com/pprc-go/pprc/he/clear"
	"github.com/pprc-go/pprc/he/she"
	"github.com/pprc-go/pprc/internal/study/sketches"
	"github.com/pprc-go/pprc/protocol"
)

var kinds = []sketches.Kind{sketches.LC, sketches.FM, sketches.LL}

// A scene is an Input on clear, with each holder's cells by id.
type scene struct {
	Input
	cells []map[int][]uint32
}

// newScene has holders of the given sizes, which draw from one pool of ids. An
// id has one cell. Half of the coordinates lie at an end of their axis.
func newScene(t testing.TB, random *rand.Rand, extent []uint64, sizes ...int) scene {
	s := scene{Input: Input{Backend: clear.Backend{}, Config: protocol.Config{Extent: extent}}}
	pool := make([][]uint32, 2*slices.Max(sizes))
	for id := range pool {
		for _, cells := range extent {
			pool[id] = append(pool[id], coordinate(random, cells))
		}
	}
	for _, size := range sizes {
		b, err := protocol.NewBuilder(protocol.ByID, len(extent))
		require.NoError(t, err)
		own := map[int][]uint32{}
		for _, id := range random.Perm(len(pool))[:size] {
			own[id] = pool[id]
			require.NoError(t, b.Add(strconv.Itoa(id), pool[id]...))
		}
		s.Holders, s.cells = append(s.Holders, b.Build()), append(s.cells, own)
	}
	s.Boxes = []protocol.Box{slices.Repeat(protocol.Box{{Hi: 1<<32 - 1}}, len(extent))}
	return s
}

func coordinate(random *rand.Rand, cells uint64) uint32 {
	return uint32([]uint64{0, cells - 1, random.Uint64N(cells), random.Uint64N(cells)}[random.IntN(4)])
}

func (s *scene) drawBox(random *rand.Rand) {
	for axis, cells := range s.Config.Extent {
		s.Boxes[0][axis] = protocol.Interval{Lo: coordinate(random, cells), Hi: coordinate(random, cells), Wrap: true}
	}
}

// truth returns the sum of the holders' own counts, and the distinct count.
func (s scene) truth() (sum, distinct int64) {
	ids := map[int]bool{}
	for _, own := range s.cells {
		for id, cell := range own {
			if slices.ContainsFunc(s.Boxes, func(box protocol.Box) bool {
				return slices.EqualFunc(box, cell, func(in protocol.Interval, x uint32) bool {
					return in.Lo <= x && x <= in.Hi || in.Lo > in.Hi && (x >= in.Lo || x <= in.Hi)
				})
			}) {
				sum, ids[id] = sum+1, true
			}
		}
	}
	return sum, int64(len(ids))
}

func (s scene) count(t testing.TB, name string) Report {
	p, err := ByName(name)
	require.NoError(t, err)
	r, err := p.Count(t.Context(), s.Input)
	require.NoError(t, err, name)
	return r
}

// requireTwin holds a protocol's estimate against a plaintext sketch, under one seed.
func (s scene) requireTwin(t *testing.T, name string, kind sketches.Kind, seed byte) {
	s.Config.Rand = rand.NewChaCha8([32]byte{seed})
	want, err := sketches.Simulate(kind, s.Backend.Traits(), s.Config, s.Holders, s.Boxes...)
	require.NoError(t, err)
	s.Config.Rand = rand.NewChaCha8([32]byte{seed})
	require.Equal(t, want, s.count(t, name).Estimate, "%s on %d holders", name, len(s.Holders))
}

func seeded(seed byte) *rand.Rand { return rand.New(rand.NewChaCha8([32]byte{seed})) }

func TestNames(t *testing.T) {
	require.Equal(t, []string{"pprc", "rcc", "lc-count", "fm-count", "ll-count", "tva", "data-private"}, Names())
	_, err := ByName("hll")
	require.ErrorContains(t, err, `"hll": choose from pprc, rcc`)
}

func TestPPRC(t *testing.T) {
	s := newScene(t, seeded(1), []uint64{40}, 20, 20, 20)
	s.Boxes[0][0] = protocol.Interval{Lo: 5, Hi: 34}
	var stages []Stage
	s.Progress = func(at Progress) { stages = slices.Compact(append(stages, at.Stage)) }
	r := s.count(t, "pprc")
	_, distinct := s.truth()
	require.Equal(t, distinct, r.Estimate.Count)
	p, err := protocol.New(s.Backend, s.Config)
	require.NoError(t, err)
	size := p.Sizes()
	require.EqualValues(t, size.Query+3*(size.Request+size.Answer)+size.Result, r.Bytes)
	require.EqualValues(t, 4*size.Keys, r.KeyBytes)
	require.Equal(t, 4, r.Rounds)
	require.Len(t, r.Holders, 3)
	require.Equal(t, []Stage{GeneratingKeys, Asking, Answering, Finishing}, stages)
}

func TestSumsEqualTheHoldersOwnCounts(t *testing.T) {
	random := seeded(2)
	for _, extent := range [][]uint64{{1}, {2, 1}, {7, 16}, {2200, 1750}, {4096, 3, 33}, {1 << 16, 5, 1 << 32, 9}} {
		s := newScene(t, random, extent, 40, 0, 25)
		for range 25 {
			sum, distinct := s.truth()
			for _, name := range []string{"rcc", "data-private"} {
				e := s.count(t, name).Estimate
				require.Equal(t, sum, e.Count, "%s on %v in %v", name, extent, s.Boxes)
				require.True(t, e.Low <= distinct && distinct <= e.High)
			}
			s.drawBox(random)
		}
	}
}

func TestSumsOverSeveralBoxes(t *testing.T) {
	s := newScene(t, seeded(3), []uint64{20, 20}, 90, 90)
	s.Config.Boxes = 4
	s.Boxes = []protocol.Box{{{Hi: 9}, {Hi: 9}}, {{Lo: 10, Hi: 30}, {Lo: 15, Hi: 3, Wrap: true}}, {{Lo: 40, Hi: 50}, {Hi: 9}}}
	sum, _ := s.truth()
	require.Equal(t, sum, s.count(t, "rcc").Estimate.Count)

	s.Boxes[2] = protocol.Box{{Lo: 12, Hi: 12}, {Lo: 2, Hi: 5}}
	require.ErrorContains(t, rcc{}.Check(s.Input), "must not overlap")
	sum, _ = s.truth()
	require.Equal(t, sum, s.count(t, "data-private").Estimate.Count)
}

func TestSumsDoNotWrap(t *testing.T) {
	s := newScene(t, seeded(4), []uint64{1}, 10_000)
	s.Holders = slices.Repeat(s.Holders, 130)
	for _, name := range []string{"rcc", "data-private"} {
		require.Equal(t, protocol.Estimate{Count: 1_300_000, Low: 10_000, High: 1_300_000}, s.count(t, name).Estimate)
	}
}

func TestAnIDInSeveralCells(t *testing.T) {
	s := newScene(t, seeded(5), []uint64{9}, 0, 0)
	b, err := protocol.NewBuilder(protocol.ByID, 1)
	require.NoError(t, err)
	for cell := range uint32(3) {
		require.NoError(t, b.Add("ann", cell))
	}
	s.Holders[1] = b.Build()
	_, err = rcc{}.Count(t.Context(), s.Input)
	require.ErrorIs(t, err, ErrDistinct)
	require.ErrorContains(t, err, "holder 2")
	require.EqualValues(t, 1, s.count(t, "data-private").Estimate.Count)
	require.EqualValues(t, 1, s.count(t, "lc-count").Estimate.Count)
}

func TestCodes(t *testing.T) {
	for height, want := range map[int]code{0: {2, 1}, 4: {17, 1}, 5: {9, 2}, 12: {31, 3}, 16: {26, 5}, 32: {64, 8}} {
		require.Equal(t, want, codeFor(height), "height %d", height)
	}
}

// The sizes reach both ZeroTests, at the holders and at the aggregator.
func TestVariantsEqualTheirPlaintextSketches(t *testing.T) {
	random := seeded(6)
	for i, sizes := range [][]int{{0}, {1}, {3, 8}, {22, 9, 0}, {23, 5}, {400, 300, 10}, slices.Repeat([]int{4}, 9), slices.Repeat([]int{4}, 23)} {
		s := newScene(t, random, []uint64{60, 60}, sizes...)
		s.Config.Sketch = protocol.Linear{Counters: 300}
		if i%2 == 1 {
			s.Config.Predicate, s.Config.Boxes = protocol.Bloom{FalsePositive: 0.5, Hashes: 1, MaxSide: 60}, 2
		}
		for trial := range byte(4) {
			s.Boxes[0] = protocol.Box{{Hi: 59}, {Hi: 59}}
			if trial > 0 {
				s.drawBox(random)
			}
			for _, kind := range kinds {
				s.requireTwin(t, string(kind), kind, trial)
			}
		}
	}
}

// A spy is a backend whose keys keep all that they decrypt.
type spy struct {
	he.Backend
	views chan []uint32
}

type spyScheme struct {
	he.Scheme
	views chan []uint32
}

type spyKey struct {
	he.SecretKey
	views chan []uint32
}

func (s spy) New(c he.Circuit) (he.Scheme, error) {
	scheme, err := s.Backend.New(c)
	return spyScheme{scheme, s.views}, err
}

func (s spyScheme) GenerateKey(ctx context.Context) (he.SecretKey, error) {
	key, err := s.Scheme.GenerateKey(ctx)
	return spyKey{key, s.views}, err
}

func (k spyKey) Decrypt(result []byte, n int) ([]uint32, error) {
	view, err := k.SecretKey.Decrypt(result, n)
	k.views <- view
	return view, err
}

func TestRefreshesAreMaskedAndCounted(t *testing.T) {
	const counters, holders, perHolder = 512, 2, 7
	s := newScene(t, seeded(7), []uint64{9}, 50, 50)
	s.Config.Sketch = protocol.Linear{Counters: counters}
	views := make(chan []uint32, 100)
	s.Backend = spy{s.Backend, views}
	r := s.count(t, "lc-count")
	close(views)
	require.Len(t, views, holders*perHolder+2)
	for view := range views {
		slices.Sort(view)
		require.Greater(t, len(slices.Compact(view)), counters-10, "counters and bits would repeat")
	}
	require.Equal(t, 4+2*(perHolder+1), r.Rounds)
	vectors := 2*(holders*perHolder+1) + holders + 1
	require.InEpsilon(t, vectors*4*counters, r.Bytes, 0.05)

	s.Backend, s.Boxes = clear.Backend{}, nil
	require.Equal(t, r.Bytes, s.count(t, "lc-count").Bytes, "traffic does not depend on the range")
}

func TestEncryptedBackends(t *testing.T) {
	if testing.Short() {
		t.Skip("generates real keys")
	}
	for _, backend := range []he.Backend{bfv.Backend{}, she.Backend{KeyDir: "../he/she/testdata"}} {
		s := newScene(t, seeded(8), []uint64{32, 20}, 30, 12)
		s.Backend, s.Boxes[0] = seedable{backend}, protocol.Box{{Lo: 3, Hi: 31}, {Hi: 17}}
		s.Config.Sketch = protocol.Linear{Counters: 48}
		sum, _ := s.truth()
		for _, name := range []string{"pprc", "rcc", "data-private", "lc-count", "fm-count", "ll-count"} {
			t.Run(backend.Traits().Name+"/"+name, func(t *testing.T) {
				kind := sketches.Kind(name)
				if name == "rcc" || name == "data-private" {
					require.Equal(t, sum, s.count(t, name).Estimate.Count)
					return
				}
				if name == "pprc" {
					kind = sketches.LC
				}
				s.requireTwin(t, name, kind, 0)
			})
		}
	}
}

// seedable has a warning, so that it takes Config.Rand.
type seedable struct{ he.Backend }

func (s seedable) Traits() he.Traits {
	traits := s.Backend.Traits()
	traits.Warning = "seeded"
	return traits
}

func TestChecksComeBeforeKeys(t *testing.T) {
	for _, p := range protocols {
		for cause, spoil := range map[string]func(*Input){
			"reversed":  func(in *Input) { in.Boxes[0][0] = protocol.Interval{Lo: 2, Hi: 1} },
			"holder 2":  func(in *Input) { in.Holders[1] = nil },
			"0 holders": func(in *Input) { in.Holders = nil },
			"0 axes":    func(in *Input) { in.Config.Extent = nil },
		} {
			s := newScene(t, seeded(9), []uint64{9}, 3, 3)
			s.Progress = func(Progress) { t.Errorf("%s started on bad input", p.Name()) }
			spoil(&s.Input)
			_, err := p.Count(t.Context(), s.Input)
			require.ErrorContains(t, err, cause, p.Name())
		}
	}
}

func TestSetsAreRefused(t *testing.T) {
	for _, p := range All() {
		s := newScene(t, seeded(9), []uint64{3}, 3)
		s.Config.Predicate, s.Config.Sets = protocol.Prefix{}, []int{0}
		require.ErrorContains(t, p.Check(s.Input), "no sets", p.Name())
		s.Config.Sets, s.Sets = nil, [][]bool{{true, false, true}}
		require.ErrorContains(t, p.Check(s.Input), "no sets", p.Name())
	}
}

func TestEightAxes(t *testing.T) {
	s := newScene(t, seeded(10), []uint64{3, 4, 5, 6, 7, 8, 9, 10}, 30, 30)
	s.Boxes[0] = protocol.Box{{Hi: 2}, {Hi: 3}, {Lo: 1, Hi: 4}, {Hi: 5}, {Hi: 6}, {Hi: 7}, {Hi: 8}, {Hi: 5}}
	sum, distinct := s.truth()
	require.Positive(t, distinct)
	require.Equal(t, sum, s.count(t, "data-private").Estimate.Count)
	require.Equal(t, distinct, s.count(t, "tva").Estimate.Count)
	s.requireTwin(t, "lc-count", sketches.LC, 1)
	require.ErrorContains(t, rcc{}.Check(s.Input), "at most 4 axes")
}

func TestCancel(t *testing.T) {
	for _, p := range protocols {
		s := newScene(t, seeded(10), []uint64{9}, 3, 3, 3)
		ctx, cancel := context.WithCancel(t.Context())
		s.Progress = func(at Progress) {
			if at.Stage == Answering {
				cancel()
			}
		}
		_, err := p.Count(ctx, s.Input)
		cancel()
		require.ErrorIs(t, err, context.Canceled, p.Name())
	}
}

func TestReportTotals(t *testing.T) {
	r := Report{User: Cost{Wall: 1, CPU: 2}, Aggregator: Cost{Wall: 20, CPU: 40}, Holders: []Cost{{Wall: 100, CPU: 200}, {Wall: 300, CPU: 600}}, Servers: []Cost{{Wall: 4000, CPU: 1000}, {Wall: 1000, CPU: 1000}}}
	require.Equal(t, time.Duration(4321), r.CriticalPath())
	require.Equal(t, time.Duration(2842), r.CPU())
}
