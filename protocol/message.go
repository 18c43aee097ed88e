package protocol

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/pprc-go/pprc/he"
)

// A message is
//
//	"pprc" | version | kind | digest of the settings | body | CRC-32C
//
// and its length follows from the settings alone. The bodies are
//
//	keys      public key
//	query     key id | query id | hash seed | tables
//	request   salt | body of the query
//	answer    request id | sketch
//	result    query id | sketch
//
// A guarded query has no request or result, and these as well. A list has a place for
// every holder of the charter.
//
//	warrant        warrantFields | signature
//	offer          X25519 key | signature
//	roster         list of offers
//	contribution   list of parcels, from one holder
//	parcels        list of parcels, for one holder
//	release        releaseContent, in an envelope for the user
//	report         list of offers | list of releases | body of a result
const (
	magic       = "pprc"
	version     = 1
	headerSize  = len(magic) + 2 + 8
	trailerSize = 4
	idSize      = 16
	seedSize    = 4
)

type id = [idSize]byte

type kind byte

const (
	keysKind kind = iota + 1
	queryKind
	requestKind
	answerKind
	resultKind
	warrantKind
	offerKind
	rosterKind
	contributionKind
	parcelsKind
	releaseKind
	reportKind
)

func (k kind) String() string {
	return [...]string{
		"keys", "query", "request", "answer", "result",
		"warrant", "offer", "roster", "contribution", "parcels", "release", "result",
	}[k-1]
}

// Sizes gives the exact length in bytes of each message.
type Sizes struct {
	Keys, Query, Request, Answer, Result int
}

// Sizes returns the lengths of the messages. They depend on neither the range
// nor the records.
func (p *Protocol) Sizes() Sizes {
	size := func(k kind) int { return p.size(0, k) }
	return Sizes{size(keysKind), size(queryKind), size(requestKind), size(answerKind), size(resultKind)}
}

// GuardedSizes gives the exact length in bytes of each further message of a guarded query,
// and of its Result.
type GuardedSizes struct {
	Warrant, Offer, Roster, Contribution, Parcels, Release, Result int
}

// GuardedSizes returns the lengths under a charter of so many holders.
func (p *Protocol) GuardedSizes(holders int) GuardedSizes {
	size := func(k kind) int { return p.size(holders, k) }
	return GuardedSizes{
		size(warrantKind), size(offerKind), size(rosterKind), size(contributionKind), size(parcelsKind),
		size(releaseKind), size(reportKind),
	}
}

func (p *Protocol) size(holders int, k kind) int {
	const frame = headerSize + trailerSize
	switch k {
	case keysKind:
		return frame + p.scheme.KeySize()
	case queryKind:
		return frame + 2*idSize + seedSize + encryptedSize(p.scheme, p.labelling.passes()...)
	case requestKind:
		return len(Salt{}) + p.size(holders, queryKind)
	case answerKind:
		return frame + idSize + p.scheme.Size(he.Share, p.sketchLen())
	case warrantKind:
		return frame + warrantSize
	case offerKind:
		return frame + offerSize
	case rosterKind:
		return frame + holders*offerSize
	case contributionKind, parcelsKind:
		return frame + holders*parcelSize
	case releaseKind:
		return frame + releaseSize
	case reportKind:
		return holders*(offerSize+releaseSize) + p.size(holders, resultKind)
	default:
		return frame + idSize + p.scheme.Size(he.Result, p.sketchLen())
	}
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func (p *Protocol) frame(k kind, body ...[]byte) []byte {
	size := headerSize + trailerSize
	for _, part := range body {
		size += len(part)
	}
	m := make([]byte, 0, size)
	m = append(append(append(m, magic...), version, byte(k)), p.settings[:]...)
	for _, part := range body {
		m = append(m, part...)
	}
	return binary.BigEndian.AppendUint32(m, crc32.Checksum(m, castagnoli))
}

// unframe checks m and returns its body, which then has the expected length.
func (p *Protocol) unframe(k kind, m []byte) ([]byte, error) { return p.unframeFor(0, k, m) }

// unframeFor is unframe under a charter of so many holders.
func (p *Protocol) unframeFor(holders int, k kind, m []byte) ([]byte, error) {
	end := len(m) - trailerSize
	var cause string
	switch {
	case end < headerSize || string(m[:len(magic)]) != magic:
		cause = "not a pprc message"
	case m[len(magic)] != version:
		cause = fmt.Sprintf("version %d, where this program speaks %d", m[len(magic)], version)
	case kind(m[len(magic)+1]) != k:
		cause = "a message of another kind"
	case [8]byte(m[len(magic)+2:]) != p.settings:
		cause = "made with other settings"
	case len(m) != p.size(holders, k):
		cause = fmt.Sprintf("%d bytes where %d are expected", len(m), p.size(holders, k))
	case crc32.Checksum(m[:end], castagnoli) != binary.BigEndian.Uint32(m[end:]):
		cause = "damaged: wrong checksum"
	default:
		return m[headerSize:end], nil
	}
	return nil, badMessage(k, cause)
}

func badMessage(k kind, cause string) error {
	return fmt.Errorf("%w: %s: %s", ErrMessage, k, cause)
}

// badPayload wraps a backend's refusal of the bytes in a message.
func badPayload(k kind, err error) error {
	return fmt.Errorf("%w: %s: %w", ErrMessage, k, err)
}

// query is the parsed body of a query.
type query struct {
	id     id
	seed   uint32
	tables []byte
}

func parseQuery(k kind, body []byte, keys *Keys) (query, error) {
	if id(body) != id(keys.fingerprint[:]) {
		return query{}, badMessage(k, "made for other keys")
	}
	body = body[idSize:]
	return query{id(body), binary.BigEndian.Uint32(body[idSize:]), body[idSize+seedSize:]}, nil
}
