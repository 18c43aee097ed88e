package table

import "strings"

// A paging is what one or more pages of a server's answer say of the whole answer.
type paging struct {
	// pages and records count those that were read, and unfinished the pages which say that more follow.
	pages, records, unfinished int
	// total is the number of records of the whole answer, or 0 if no page gives it.
	total float64
	// totalSign and moreSign name the members that gave the total, and said that more follow.
	totalSign, moreSign string
}

// join adds the pages of other.
func (p *paging) join(other paging) {
	p.pages, p.records, p.unfinished = p.pages+other.pages, p.records+other.records, p.unfinished+other.unfinished
	if other.total > p.total {
		p.total, p.totalSign = other.total, other.totalSign
	}
	if other.moreSign != "" {
		p.moreSign = other.moreSign
	}
}

// report tells info, once all pages have been read. A total is trusted over a link, since some
// servers give a link even on the last page.
func (p *paging) report(info *Info) {
	info.paging, info.Partial = *p, ""
	switch {
	case p.total > float64(p.records):
		info.Partial = p.totalSign
	case p.total > 0 || p.unfinished == 0:
	case p.unfinished == p.pages:
		info.Partial = p.moreSign
	default:
		info.note("some pages say that more follow (" + p.moreSign + "): check that none is missing")
	}
}

// member reads a value that stands beside the records of one page. It knows the members of ArcGIS,
// WFS, OGC API Features, STAC, OData and JSON:API.
func (p *paging) member(s *jsonScanner, name string) {
	more := false
	switch name {
	case "properties", "links":
		p.within(s)
	case "exceededTransferLimit":
		more = s.cell().text == "true"
	case "next", "@odata.nextLink":
		more = strings.HasPrefix(s.cell().text, "http")
	case "rel":
		name, more = "a link to the next page", s.cell().text == "next"
	case "numberMatched", "totalFeatures":
		if total, ok := s.cell().Float(); ok {
			p.total, p.totalSign = total, name
		}
	default:
		s.skip()
	}
	if more {
		p.unfinished, p.moreSign = 1, name
	}
}

// within reads the plain members of an object, or of each object in a list.
func (p *paging) within(s *jsonScanner) {
	visit := func(name []byte) {
		key := string(name)
		if next := s.peek(); next == '{' || next == '[' {
			s.skip()
		} else {
			p.member(s, key)
		}
	}
	if s.peek() == '[' {
		s.elements(func() { s.members(visit) })
	} else {
		s.members(visit)
	}
}
