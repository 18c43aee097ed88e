package records

import (
	"errors"
	"fmt"

	"github.com/pprc-go/pprc/internal/geo/crs"
	"github.com/pprc-go/pprc/internal/input/table"
)

// checkCRS refuses a reference system that is not WGS 84, or close to it.
func checkCRS(name string) *Error {
	if crs.Usable(name) {
		return nil
	}
	return &Error{
		Cause:  "the geometry is projected, or in another system than WGS 84",
		Detail: fmt.Sprintf("%.60q", name),
		Hint:   reproject,
		kind:   ofFile,
	}
}

// checkSystem is checkCRS for what a file declares. In GeoJSON and GeoParquet that holds
// for the geometry alone, and not for degrees that are stored beside it.
func (l *layout) checkSystem(info table.Info) *Error {
	beside := info.Geometry != table.None && l.point != info.Geometry &&
		(info.Format == table.GeoJSON || info.Format == table.Parquet)
	if !l.geo || l.source == codeAlone || beside {
		return nil
	}
	return checkCRS(info.CRS)
}

// checkLateSystem is checkSystem once the rows have been read, since JSON may declare its
// system after them. If they ended in err, and looked projected, it reads on for the name.
func (l *layout) checkLateSystem(r *table.Reader, err error) error {
	fault, _ := errors.AsType[*Error](err)
	if l == nil || err != nil && (fault == nil || !fault.kind.misplaces()) {
		return err
	}
	if err != nil && r.ScanColumns() != nil {
		return err
	}
	if fault := l.checkSystem(r.Info()); fault != nil {
		return fault
	}
	return err
}
