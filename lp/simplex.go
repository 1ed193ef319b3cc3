package lp

import (
	"context"
	"errors"
)

// Simplex is the sparse solver.
type Simplex struct{ Solver }

// Sparse is the default [Backend]. The solver it returns is a [*Simplex].
func Sparse(m *Model) (Solver, error) { return nil, errors.ErrUnsupported }

// Gonum is the reference [Backend].
func Gonum(m *Model) (Solver, error) { return nil, errors.ErrUnsupported }

// Probe solves with the bounds of the variables in changes replaced, then puts the solver back as it
// was, the last Solution included. It is meant for strong branching after an optimal solve, with a small
// iteration limit. Only Status, Objective (a proven bound) and Iterations of the result are set.
func (s *Simplex) Probe(ctx context.Context, limits Limits, changes ...BoundChange) (Solution, error) {
	return Solution{}, errors.ErrUnsupported
}

// BoundChange gives a variable new bounds.
type BoundChange struct {
	Var          Var
	Lower, Upper float64
}

// TableauRow writes the row of the simplex tableau in which v is basic. With r the row activities,
//
//	x[v] + Σ vars[j]·x[j] + Σ rows[i]·r[i] = 0
//
// holds for every x, and the coefficients of basic variables (v too) and basic rows are 0.
// The slices must have one entry per variable and per row.
func (s *Simplex) TableauRow(v Var, vars, rows []float64) error { return errors.ErrUnsupported }

// SetObjective changes the objective coefficient of a variable.
func (s *Simplex) SetObjective(v Var, coef float64) error { return errors.ErrUnsupported }

// SetRowBounds changes the bounds of a row.
func (s *Simplex) SetRowBounds(row int, lower, upper float64) error { return errors.ErrUnsupported }
