package protocol

import (
	"errors"
	"fmt"
	"math"

	"github.com/pprc-go/pprc/he"
)

// ErrTooManyRecords reports a holder with more records, in all or of one identity,
// than the backend has room for in queries of this size.
var ErrTooManyRecords = errors.New("too many records")

// checkCapacity refuses data that would overfill a bucket under more than one salt in
// a million, by Bennett's inequality. Its errors do not say how many records there are.
func (p *Protocol) checkCapacity(data *Dataset) error {
	limited, ok := p.scheme.(he.BucketLimiter)
	if !ok || int64(data.Len()) <= limited.BucketCapacity() {
		return nil
	}
	data = p.tested(data)
	room, buckets := float64(limited.BucketCapacity()), float64(p.shape.Buckets)
	spare, variance := room-float64(data.Len())/buckets, data.squares/buckets
	u := data.largest * spare / variance
	exponent := variance / (data.largest * data.largest) * ((1+u)*math.Log1p(u) - u)
	switch {
	case spare > 0 && exponent > math.Log(1e6*buckets):
		return nil
	case spare < room/2:
		return fmt.Errorf("%w: in queries of this size a holder may have about %.2g", ErrTooManyRecords, room*buckets)
	case p.shape.Rows == 1:
		// With one row a large identity can go far beyond the capacity, as its records are
		// added up before they are weighted. Only a plan tells how far.
		planner, ok := p.scheme.(he.PlanChecker)
		if !ok || planner.Fits(data.groups(p.hasher(Salt{}))) {
			return nil
		}
		return fmt.Errorf("%w of one identity: in queries of this size %.2g cells always fit", ErrTooManyRecords, room)
	}
	return fmt.Errorf("%w of one identity: in queries of this size it may have %.2g cells if it is alone, and a "+
		"fraction of that among others", ErrTooManyRecords, room)
}
