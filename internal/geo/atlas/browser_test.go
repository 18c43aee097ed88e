package atlas

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// layoutFaults lists the labels that are too small, off the screen, or on top of each other.
const layoutFaults = `(() => {
	const faults = [], seen = []
	for (const e of document.querySelectorAll("text")) {
		const r = e.getBoundingClientRect()
		if (!r.width) continue
		const px = parseFloat(getComputedStyle(e).fontSize) * e.getScreenCTM().a
		if (px < 11 || px > 15) faults.push(px + "px: " + e.textContent)
		if (r.left < 0 || r.right > innerWidth) faults.push("off screen: " + e.textContent)
		for (const [s, text] of seen)
			if (r.left < s.right && s.left < r.right && r.top < s.bottom && s.top < r.bottom)
				faults.push(text + " collides with " + e.textContent)
		seen.push([r, e.textContent])
	}
	return faults
})()`

const shownTip = `[...document.querySelectorAll(".parts text")]
	.filter(e => e.getBoundingClientRect().width).map(e => e.textContent)`

func TestBrowser(t *testing.T) {
	b := startBrowser(t)
	for name, page := range samples() {
		t.Run(name, func(t *testing.T) {
			address := b.open(t, page)
			for _, px := range []int{360, 640, 900} {
				b.resize(t, px)
				assert.Equal(t, px, eval[int](t, b, `document.documentElement.scrollWidth`))
				assert.Empty(t, eval[[]string](t, b, layoutFaults), "at %d px", px)
				b.screenshot(t, fmt.Sprint(name, "-", px))
			}
			assert.False(t, eval[bool](t, b, `"ran" in window || !!document.querySelector("script, img, [onload]")`))
			assert.Equal(t, []string{address}, b.requests)
			assert.Empty(t, b.problems)
		})
	}

	t.Run("policy", func(t *testing.T) {
		b.open(t, circlePage())
		assert.Equal(t, "img-src", eval[string](t, b, `new Promise(done => {
			addEventListener("securitypolicyviolation", e => done(e.effectiveDirective))
			setTimeout(() => done("nothing"), 10000)
			new Image().src = "tile.png"
		})`))
	})

	for id, kind := range map[string]Kind{"map": Places, "chart": Slices} {
		t.Run("values on the "+id, func(t *testing.T) {
			b.resize(t, 360)
			b.open(t, Page{Rows: []Row{
				{Zone: Zone{"West", box(0, 0, 1, 1)}, Count: 1200, Low: 1100, High: 1300},
				{Zone: Zone{"<East>", box(1, 0, 2.5, 1)}, Count: 7, Exact: true},
			}}.by("zone", kind))
			west, east := []string{"West", "about 1,200 (1,100 to 1,300)"}, []string{"<East>", "7"}
			at := func(share float64) params {
				return eval[params](t, b, fmt.Sprintf(`(r => ({x: r.x + %g * r.width, y: r.y + r.height / 2}))(
					document.querySelector("#%s svg").getBoundingClientRect())`, share, id))
			}
			hover := func(p params) {
				p["type"] = "mouseMoved"
				b.call(t, "Input.dispatchMouseEvent", p)
			}
			shows := func(want []string) {
				t.Helper()
				require.Equal(t, want, eval[[]string](t, b, shownTip))
				require.Empty(t, eval[[]string](t, b, layoutFaults))
			}
			hover(params{"x": 0, "y": 0})
			shows([]string{})
			for _, want := range [][]string{{}, west, east} { // The first stop is the link to the table.
				b.call(t, "Input.dispatchKeyEvent", params{"type": "keyDown", "key": "Tab", "windowsVirtualKeyCode": 9})
				shows(want)
			}
			hover(at(0.25))
			shows(west)
			b.screenshot(t, "hover-"+id)
			hover(at(0.75))
			shows(east)

			hover(params{"x": 0, "y": 0})
			b.call(t, "Input.dispatchTouchEvent", params{"type": "touchStart", "touchPoints": []params{at(0.25)}})
			eval[bool](t, b, `!!(window.tapped = new Promise(done => addEventListener("click", () => done(true))))`)
			b.call(t, "Input.dispatchTouchEvent", params{"type": "touchEnd", "touchPoints": []params{}})
			eval[bool](t, b, `tapped`)
			shows(west)
		})
	}
}
