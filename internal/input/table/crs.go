package table

import "github.com/pprc-go/pprc/internal/geo/crs"

func crsName(value []byte) string { return crs.OfJSON(value) }

func plainCRS(name string) string { return crs.Named(name) }
