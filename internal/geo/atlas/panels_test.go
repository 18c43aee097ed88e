package atlas

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/paulmach/orb"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/html"
)

// A sampleKey has the shapes of its values, if they are places.
type sampleKey struct {
	Key
	shapes []orb.MultiPolygon
}

var fuel = sampleKey{Key: Key{"fuel", Categories, []string{"electric", "gasoline", "hybrid", "blank"}}}

func days(n int) sampleKey {
	k := sampleKey{Key: Key{Heading: "time", Kind: Slices}}
	for i := range n {
		k.Values = append(k.Values, time.Date(2026, 3, 1+i, 0, 0, 0, 0, time.UTC).Format(time.DateOnly))
	}
	return k
}

func wards(side int) sampleKey {
	k := sampleKey{Key: Key{Heading: "zone", Kind: Places}}
	for _, z := range town(side) {
		k.Values, k.shapes = append(k.Values, z.Name), append(k.shapes, z.Shape)
	}
	return k
}

// tiles cover the town, from its north-west.
func tiles(across, down int) sampleKey {
	k := sampleKey{Key: Key{Heading: "cell", Kind: Tiles}}
	for i := range across * down {
		x, y := i%across, down-1-i/across
		lon := func(x int) float64 { return -122.5 + 0.16*float64(x)/float64(across) }
		lat := func(y int) float64 { return 37.72 + 0.09*float64(y)/float64(down) }
		k.Values, k.shapes = append(k.Values, fmt.Sprint(x, ",", y)), append(k.shapes, box(lon(x), lat(y), lon(x+1), lat(y+1)))
	}
	return k
}

// tablePage has a row for each combination of the keys' values, with pending ones scattered among them.
func tablePage(keys ...sampleKey) Page {
	p := Page{Title: "Distinct ids", Base: town(4), Rows: []Row{{}}}
	for k, key := range keys {
		var longer []Row
		for _, r := range p.Rows {
			for i, value := range key.Values {
				z := Zone{strings.TrimPrefix(r.Name+", "+value, ", "), r.Shape}
				if key.shapes != nil {
					z.Shape = key.shapes[i]
				}
				longer = append(longer, estimate(z, r.Count+int64(200+200*math.Sin(float64(i*(1+2*k))/3))))
			}
		}
		p.Keys, p.Rows = append(p.Keys, key.Key), longer
	}
	for i := 2; i < len(p.Rows); i += 97 {
		p.Rows[i].Pending = true
	}
	return p
}

func (p Page) row(t *testing.T, values ...string) Row {
	i := slices.IndexFunc(p.Rows, func(r Row) bool { return r.Name == strings.Join(values, ", ") })
	require.GreaterOrEqual(t, i, 0, values)
	return p.Rows[i]
}

// requireFill checks a row's colour against the words of the page's legend.
func requireFill(t *testing.T, doc *html.Node, r Row, fill string) {
	t.Helper()
	if r.Pending {
		require.Equal(t, pendingFill, fill, r.Name)
		return
	}
	swatches := find(doc, "class")
	i := slices.IndexFunc(swatches, func(n *html.Node) bool { return attr(n, "fill") == fill })
	require.GreaterOrEqual(t, i, 0, r.Name)
	words := strings.Fields(strings.ReplaceAll(swatches[i].Parent.NextSibling.Data, ",", ""))
	low, _ := strconv.ParseInt(words[0], 10, 64)
	high, _ := strconv.ParseInt(words[len(words)-1], 10, 64)
	require.True(t, low <= r.Count && r.Count <= high, "%s has %d, and the colour of %s", r.Name, r.Count, words)
}

func TestEachTileHasTheColourOfItsCount(t *testing.T) {
	const across, down = 9, 6
	p := tablePage(fuel, tiles(across, down))
	doc := parsed(t, p)
	panels := find(find(doc, "maps")[0], "svg")
	require.Len(t, panels, len(fuel.Values))
	for i, svg := range panels {
		var all orb.Polygon
		for _, shade := range find(svg, "shade") {
			all = append(all, rings(attr(shade, "d"))...)
		}
		b, w, h := extent(all)
		for x := range across {
			for y := range down {
				centre := orb.Point{b.Min[0] + w*(float64(x)+0.5)/across, b.Max[1] - h*(float64(y)+0.5)/down}
				over := slices.DeleteFunc(find(svg, "shade"), func(n *html.Node) bool {
					return !slices.ContainsFunc(rings(attr(n, "d")), func(r orb.Ring) bool { return r.Bound().Contains(centre) })
				})
				require.Len(t, over, 1)
				requireFill(t, doc, p.row(t, fuel.Values[i], fmt.Sprint(x, ",", y)), attr(over[0], "fill"))
			}
		}
	}
}

func TestSmallMapsShareOneScale(t *testing.T) {
	zones, week := wards(3), days(7)
	p := tablePage(week, zones, fuel)
	doc, alone := parsed(t, p), parsed(t, tablePage(zones))
	// The outlines that the small maps refer to are known by those of the zones on a map of their own.
	zoneOfPath, zoneOfID := map[string]string{}, map[string]string{}
	for _, g := range find(find(alone, "areas")[0], "g") {
		zoneOfPath[attr(find(g, "path")[0], "d")] = texts(g, "text")[0]
	}
	for _, path := range find(find(doc, "patterns")[1], "path") {
		zoneOfID["#"+attr(path, "id")] = zoneOfPath[attr(path, "d")]
	}
	checked := 0
	for _, svg := range find(find(doc, "maps")[0], "svg") {
		title := strings.Fields(strings.ReplaceAll(texts(svg.Parent, "h2")[0], ",", ""))
		for _, use := range find(svg, "use") {
			if fill := attr(use, "fill"); fill != "" {
				requireFill(t, doc, p.row(t, title[1], zoneOfID[attr(use, "href")], title[3]), fill)
				checked++
			}
		}
	}
	assert.Equal(t, len(p.Rows), checked)
}

func TestLinesAgreeWithTheirAxisAndBreakAtPendingRows(t *testing.T) {
	slice := days(40)
	p := tablePage(fuel, slice)
	doc := parsed(t, p)
	y := map[string]float64{}
	for _, tick := range find(doc, "beside") {
		y[tick.FirstChild.Data], _ = strconv.ParseFloat(attr(tick, "y"), 64)
	}
	lines := find(doc, "series")
	require.Len(t, lines, 2*len(fuel.Values), "each is in the chart and in the legend")
	for s, line := range lines[:len(fuel.Values)] {
		swatch := lines[len(fuel.Values)+s]
		require.Equal(t, attr(swatch, "stroke")+attr(swatch, "stroke-dasharray"), attr(line, "stroke")+attr(line, "stroke-dasharray"))
		name, points := swatch.Parent.NextSibling.Data, strings.NewReplacer("h.1", "", "L", "M").Replace(attr(line, "d"))
		counts, pieces := map[string]float64{}, 1
		for _, point := range rings(points) {
			counts[slice.Values[int(point[0][0]*40/width)]] = 800 * (point[0][1] - y["0"]) / (y["800"] - y["0"])
		}
		for _, day := range slice.Values {
			if r := p.row(t, strings.TrimSpace(name), day); r.Pending {
				assert.NotContains(t, counts, day)
				pieces++
			} else {
				assert.InDelta(t, r.Count, counts[day], 1.5, r.Name)
			}
		}
		assert.Equal(t, pieces, strings.Count(attr(line, "d"), "M"))
	}
}

func TestBarsAreAsLongAsTheirCounts(t *testing.T) {
	p := Page{Rows: []Row{
		{Zone: Zone{Name: "a"}, Count: 300, Exact: true}, {Zone: Zone{Name: "b"}, Pending: true},
		{Zone: Zone{Name: "c"}, Count: -50, Low: -100, High: 0},
	}}.by("kind", Categories)
	list := find(parsed(t, p), "bar-list")[0]
	assert.Equal(t, []string{"a", "300", "b", "not counted", "c", "−50"}, texts(list, "span"))
	bars := find(list, "svg")
	assert.Equal(t, bound(500, 4, 2000, 20), drawn(bars[0], "bars").Bound())
	assert.Empty(t, drawn(bars[1], "bars"))
	assert.Equal(t, bound(250, 4, 500, 20), drawn(bars[2], "bars").Bound())
}

func TestTheLargestTablesMakeSmallPagesThatSayWhatTheyOmit(t *testing.T) {
	listed := days(65536)
	listed.Kind = Categories
	for want, keys := range map[string][]sampleKey{
		"Only 1,000 of the 65,536 rows": {tiles(256, 256)},
		"Only 48 of the 256 drawings":   {wards(16), days(256)},
		"Only 60 of the 65,536 values":  {listed},
	} {
		p := tablePage(keys...)
		top := &p.Rows[len(p.Rows)-7]
		top.Count = 987_654
		page := string(written(t, p))
		assert.Less(t, len(page), 1_500_000, want)
		assert.True(t, strings.Contains(page, want), want)
		assert.True(t, strings.Contains(page, strings.ReplaceAll(top.Name, ", ", "<td>")+"<td>987,654"), "the highest row is listed")
	}
}
