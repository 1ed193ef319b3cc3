package bnb

import (
	"context"
	"errors"
)

// Solve optimises the model.
func Solve(ctx context.Context, m *Model, opts Options) (Result, error) {
	if err := m.Validate(); err != nil {
		return Result{}, err
	}
	if err := opts.validate(len(m.Vars)); err != nil {
		return Result{}, err
	}
	return Result{}, errors.ErrUnsupported
}
