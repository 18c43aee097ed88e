package table

import "errors"

func recognise(*source, Options, *Info) (decoder, error) { return nil, errors.ErrUnsupported }
