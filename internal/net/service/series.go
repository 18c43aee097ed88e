package service

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	mathrand "math/rand/v2"
	"os"

	"github.com/pprc-go/pprc/internal/base/option"
	"github.com/pprc-go/pprc/protocol"
)

// maxRepliesInMemory is the most bytes of results that a series of over two queries keeps in memory.
const maxRepliesInMemory = 64 << 20

// A Series is queries whose results are decrypted only after the last has been sent. Otherwise the
// pause after a query would show the aggregator roughly its count, and a holder with a crafted answer
// could have the user stop at a chosen range. It is for one goroutine.
type Series struct {
	client     *Client
	selections []protocol.Selection
	// replies has a place for each selection.
	replies []*sealedReply
	// file, if not nil, has the messages of the replies, each of messageSize bytes, at its selection's place.
	file        *os.File
	messageSize int
}

// NewSeries returns a Series that has sent nothing. The caller must close it.
func (c *Client) NewSeries(selections []protocol.Selection) (*Series, error) {
	s := &Series{client: c, selections: selections, replies: make([]*sealedReply, len(selections))}
	if len(selections) <= 2 || c.protocol.Sizes().Result <= maxRepliesInMemory/len(selections) {
		return s, nil
	}
	return s, s.useFile()
}

// useFile has the results wait on the disk. They are ciphertexts, and only the user can read the file.
func (s *Series) useFile() (err error) {
	s.file, err = os.CreateTemp("", "pprc-results-")
	if err != nil {
		return errNoRoom(err)
	}
	// Where an open file can be removed, not even a killed process leaves it behind.
	_ = os.Remove(s.file.Name())
	return nil
}

func errNoRoom(cause error) error {
	return option.Hint(fmt.Errorf("keeping the results until the last is in: %w", cause), "set TMPDIR to a folder with room")
}

// Close deletes the results.
func (s *Series) Close() {
	if s.file != nil {
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}

// Order returns the indexes of the selections in a secret random order. The selections come in groups
// of a size, one for each row. A group stays together, so that a series that breaks off has whole rows.
func (s *Series) Order(group int) (order []int) {
	var seed [32]byte
	_, _ = rand.Read(seed[:]) // It never fails.
	random := mathrand.New(mathrand.NewChaCha8(seed))
	for _, row := range random.Perm(len(s.selections) / group) {
		for _, i := range random.Perm(group) {
			order = append(order, row*group+i)
		}
	}
	return order
}

// Send asks the query of that index, and keeps its result unread.
func (s *Series) Send(ctx context.Context, i int, allowPartial bool) (err error) {
	s.replies[i], err = s.client.send(ctx, s.selections[i], allowPartial)
	if err != nil || s.file == nil {
		return err
	}
	r := s.replies[i]
	s.messageSize = len(r.message)
	if _, err := s.file.WriteAt(r.message, s.offset(i)); err != nil {
		// This one has been paid for, and stays in memory.
		return errNoRoom(err)
	}
	r.message = nil
	return nil
}

func (s *Series) offset(i int) int64 { return int64(i) * int64(s.messageSize) }

// Open decrypts the results, after which nothing more may be sent. There is a place for each selection,
// which is nil if its result did not come or cannot be used. The error is that of the first such result.
func (s *Series) Open() (results []*Result, first error) {
	results = make([]*Result, len(s.replies))
	for i, r := range s.replies {
		if r == nil {
			continue
		}
		result, err := s.open(i, *r)
		if err == nil {
			results[i] = &result
		}
		first = cmp.Or(first, err)
	}
	return results, first
}

func (s *Series) open(i int, r sealedReply) (Result, error) {
	if r.message == nil {
		r.message = make([]byte, s.messageSize)
		if _, err := s.file.ReadAt(r.message, s.offset(i)); err != nil {
			return Result{}, err
		}
	}
	return s.client.open(&r)
}
