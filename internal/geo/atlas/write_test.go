package atlas

import (
	"bytes"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/html"
)

type writes [][]byte

func (w *writes) Write(b []byte) (int, error) {
	*w = append(*w, slices.Clone(b))
	return len(b), nil
}

func written(t *testing.T, p Page) []byte {
	var w writes
	require.NoError(t, p.Write(&w))
	require.Len(t, w, 1)
	return w[0]
}

func parsed(t *testing.T, p Page) *html.Node {
	doc, err := html.Parse(bytes.NewReader(written(t, p)))
	require.NoError(t, err)
	return doc
}

func attr(n *html.Node, key string) string {
	for _, a := range n.Attr {
		if a.Key == key {
			return a.Val
		}
	}
	return ""
}

// find lists the elements that have a tag or a class.
func find(root *html.Node, name string) (all []*html.Node) {
	for n := range root.Descendants() {
		if n.Type == html.ElementNode && (n.Data == name || slices.Contains(strings.Fields(attr(n, "class")), name)) {
			all = append(all, n)
		}
	}
	return all
}

func texts(root *html.Node, name string) (all []string) {
	for _, e := range find(root, name) {
		text := ""
		for n := range e.Descendants() {
			if n.Type == html.TextNode {
				text += n.Data
			}
		}
		all = append(all, strings.TrimSpace(text))
	}
	return all
}

func TestPagesReferToNothingOutside(t *testing.T) {
	tags := strings.Fields(`html head meta link title style body main h1 p span strong a figure figcaption div ul li
		table thead tbody tr th td svg pattern clipPath g path text h2 use`)
	local := regexp.MustCompile(`^(|#\w+|data:,)$`)
	for name, p := range samples() {
		for n := range parsed(t, p).Descendants() {
			if n.Type == html.ElementNode {
				require.Contains(t, tags, n.Data, name)
				require.Regexp(t, local, attr(n, "href")+attr(n, "src"), name)
			}
		}
		assert.Empty(t, regexp.MustCompile(`://|url\([^#]|@import|NaN|Inf|ZgotmplZ|%!`).Find(written(t, p)), name)
	}
}

func TestNamesStayText(t *testing.T) {
	for _, kind := range []Kind{Places, Slices} {
		p := hostilePage(kind)
		p.Rows = append(p.Rows, Row{Zone: Zone{Name: "a\x00b\u202ec\nd\xff"}, Pending: true})
		doc := parsed(t, p.by("name", kind))
		cells, tooltips := texts(doc, "td"), strings.Join(texts(doc, "title")[1:], "\n")
		for i, name := range hostileNames {
			assert.Equal(t, name, cells[3*i])
			assert.Contains(t, tooltips, name+": about ")
		}
		assert.Equal(t, []string{"a�b�c d�", "not counted", ""}, cells[len(cells)-3:])
	}
}

func TestHeadline(t *testing.T) {
	doc := parsed(t, Page{Rows: []Row{{Count: 1234567, Low: -100, High: 2000000}}})
	assert.Equal(t, []string{"about 1,234,567"}, texts(doc, "headline"))
	assert.Equal(t, []string{"95% interval: −100 to 2,000,000"}, texts(doc, "interval"))
	doc = parsed(t, Page{Cells: &[2]uint64{9, 9}, Rows: []Row{{Count: 576, Exact: true}}})
	assert.Equal(t, []string{"576"}, texts(doc, "headline"))
	assert.Empty(t, find(doc, "interval"))
	assert.Empty(t, find(doc, "figure"))
}

func TestBadPages(t *testing.T) {
	var w writes
	assert.ErrorContains(t, Page{}.Write(&w), "one row")
	assert.ErrorContains(t, Page{Keys: []Key{{Kind: 9}}}.Write(&w), "unknown kind")
	assert.ErrorContains(t, single(box(0, 0, math.NaN(), 1)).Write(&w), "out of range")
	assert.ErrorContains(t, single(box(0, 0, 1e300, 1)).Write(&w), "out of range")
	assert.Empty(t, w)
}

func TestClasses(t *testing.T) {
	for want, counts := range map[string][]int64{
		"":         {},
		"5":        {5, 5, 5},
		"−3|0|900": {900, -3, 0},
		"−4 to 19|20 to 39|40 to 59|60 to 79|80 to 95":                 {-4, 10, 25, 33, 47, 61, 78, 95},
		"1|2|3 to 4|5 to 16|17 to 119|120 to 4,499|4,500 to 1,000,000": {1, 2, 3, 5, 17, 123, 4567, 1000000},
	} {
		var rows []Row
		for _, n := range counts {
			rows = append(rows, Row{Count: n}, Row{Count: -99, Pending: true})
		}
		var labels []string
		for _, c := range classify(rows) {
			labels = append(labels, c.Label)
		}
		assert.Equal(t, want, strings.Join(labels, "|"))
	}
}

func TestSkewedCountsUseEveryColour(t *testing.T) {
	rows := placesPage(town(60)).Rows
	all, uses := classify(rows), map[string]int{}
	for _, r := range rows {
		uses[all.fill(r.Count)]++
	}
	for _, fill := range palette {
		assert.InEpsilon(t, len(rows)/len(palette), uses[fill], 0.25)
	}
}

func TestColoursAgreeWithTheLegend(t *testing.T) {
	p := placesPage(town(9))
	doc := parsed(t, p)
	whole := func(s string) int64 {
		n, err := strconv.ParseInt(strings.NewReplacer(",", "", "−", "-").Replace(s), 10, 64)
		require.NoError(t, err)
		return n
	}
	legend, lighter := map[string][]string{}, math.Inf(1)
	for _, swatch := range find(doc, "class") {
		fill := attr(swatch, "fill")
		legend[fill] = strings.Fields(swatch.Parent.NextSibling.Data)
		rgb, err := strconv.ParseUint(fill[1:], 16, 32)
		require.NoError(t, err)
		luma := 0.21*float64(rgb>>16) + 0.72*float64(rgb>>8&255) + 0.07*float64(rgb&255)
		require.Less(t, luma, lighter-15)
		lighter = luma
	}
	fills := map[string]string{}
	for _, g := range find(find(doc, "areas")[0], "g") {
		fills[texts(g, "text")[0]] = attr(find(g, "path")[0], "fill")
	}
	require.Len(t, fills, 81)
	assert.Empty(t, fills["Ward 1"])
	assert.Equal(t, "url(#pending)", fills["Ward 81"])
	for _, r := range p.Rows[:79] {
		words := legend[fills[r.Name]]
		assert.True(t, whole(words[0]) <= r.Count && r.Count <= whole(words[len(words)-1]), "%d: %s", r.Count, words)
	}
}
