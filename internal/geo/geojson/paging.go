package geojson

import (
	"fmt"
	"strconv"
)

// paging has the members in which a server says that a collection is only one page of its answer.
type paging struct {
	// exceeded is ArcGIS's flag, and next says that there is a link to the next page, as in OGC API Features.
	exceeded, next bool
	// total is the number of features that a WFS has in all, under the key totalKey.
	total    int
	totalKey string
}

func (p *paging) take(key, member value) {
	switch name := key.text(); name {
	case "exceededTransferLimit":
		p.exceeded = string(member) == "true"
	case "numberMatched", "totalFeatures":
		if total, err := strconv.Atoi(member.label()); err == nil && total > p.total {
			p.total, p.totalKey = total, name
		}
	case "links":
		for _, link := range member.elements() {
			p.next = p.next || link.member("rel").text() == "next"
		}
	}
}

// firstPage returns a warning if the collection o says that there are more features, and else "".
func (o object) firstPage() string {
	const text = "the file of boundaries is only one page of a download, as its server left features out (%s): get them all"
	p, features := o.paging, 0
	if p.exceeded || string(o.properties.member("exceededTransferLimit")) == "true" {
		return fmt.Sprintf(text, "exceededTransferLimit")
	}
	if p.total == 0 {
		if p.next {
			return fmt.Sprintf(text, "it links to a next page")
		}
		return ""
	}
	for range o.features.elements() {
		features++
	}
	if features < p.total {
		return fmt.Sprintf(text, fmt.Sprintf("it has %d, and %s is %d", features, p.totalKey, p.total))
	}
	return ""
}
