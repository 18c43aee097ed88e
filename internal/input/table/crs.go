package table

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
)

var epsgCode = regexp.MustCompile(`(?i)EPSG[:/]+(?:[\d.]+[:/])?(\d+)$`)

// crsName reads a reference system from GeoJSON of 2008, PROJJSON or a string.
func crsName(value []byte) string {
	var crs struct {
		Name       string
		Properties struct {
			Name string
			Code json.Number
		}
		ID struct {
			Authority string
			Code      json.RawMessage
		}
	}
	if json.Unmarshal(value, &crs) != nil && json.Unmarshal(value, &crs.Name) != nil {
		return ""
	}
	switch {
	case crs.ID.Authority != "":
		return plainCRS(crs.ID.Authority + ":" + strings.Trim(string(crs.ID.Code), `"`))
	case crs.Properties.Code != "":
		return plainCRS("EPSG:" + crs.Properties.Code.String())
	}
	return plainCRS(crs.Name + crs.Properties.Name)
}

// plainCRS shortens a name, to nothing for WGS 84 degrees.
func plainCRS(name string) string {
	if m := epsgCode.FindStringSubmatch(name); m != nil {
		name = "EPSG:" + m[1]
	}
	if name == "EPSG:4326" || name == "EPSG:4979" || name == "WGS 84" || strings.Contains(name, "CRS84") {
		return ""
	}
	return fmt.Sprintf("%.80s", name)
}
