package lp

import "errors"

// Gonum is the reference [Backend].
func Gonum(m *Model) (Solver, error) { return nil, errors.ErrUnsupported }
