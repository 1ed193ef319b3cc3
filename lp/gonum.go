package lp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// gonumTolerance is the largest residual of an answer from gonum that is passed on.
const gonumTolerance = 1e-6

// Gonum is the reference [Backend], on gonum's dense simplex. It is for cross-checks on problems of a few
// dozen rows: every solve starts cold, and each iteration takes cubic time, in which the context goes
// unheard. It ignores [Limits] and counts no iterations.
//
// A panic, a failure or a cycle inside gonum, and an optimum that [Model.Check] rejects, come back as
// [ErrNumerical]. A problem too large for dense matrices is refused with [ErrTooLarge].
func Gonum(_ context.Context, m *Model) (Solver, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return &gonumSolver{model: m.Clone()}, nil
}

type gonumSolver struct {
	model *Model
	basis Basis // its Rows may be short; it has no effect on a solve
}

func (g *gonumSolver) SetBounds(v Var, lower, upper float64) error {
	if err := checkBounds("variable", int(v), len(g.model.Vars), lower, upper); err != nil {
		return err
	}
	g.model.Vars[v].Lower, g.model.Vars[v].Upper = lower, upper
	return nil
}

func (g *gonumSolver) AddRows(rows ...Row) error {
	if err := validateRows(rows, len(g.model.Rows), len(g.model.Vars)); err != nil {
		return err
	}
	for _, r := range rows {
		g.model.AddRow(r)
	}
	return nil
}

func (g *gonumSolver) RemoveRows(rows ...int) error {
	drop := make([]bool, len(g.model.Rows))
	for _, i := range rows {
		if err := checkIndex("row", i, len(drop)); err != nil {
			return err
		}
		drop[i] = true
	}
	g.model.Rows = without(g.model.Rows, drop)
	g.basis.Rows = without(g.basis.Rows, drop[:len(g.basis.Rows)])
	return nil
}

// Basis gives the states that the last optimum suggests, as gonum does not tell its basis.
func (g *gonumSolver) Basis(dst *Basis) {
	if dst == nil {
		return
	}
	dst.Vars, dst.Rows = append(dst.Vars[:0], g.basis.Vars...), append(dst.Rows[:0], g.basis.Rows...)
	for len(dst.Vars) < len(g.model.Vars) {
		dst.Vars = append(dst.Vars, AtLower)
	}
	for len(dst.Rows) < len(g.model.Rows) {
		dst.Rows = append(dst.Rows, Basic)
	}
}

func (g *gonumSolver) SetBasis(b Basis) error {
	if err := checkBasis(b, len(g.model.Vars), len(g.model.Rows)); err != nil {
		return err
	}
	g.basis = Basis{slices.Clone(b.Vars), slices.Clone(b.Rows)}
	return nil
}

func (g *gonumSolver) Solve(ctx context.Context, limits Limits) (*Solution, error) {
	if err := checkCall(ctx, limits); err != nil {
		return nil, err
	}
	sign := g.model.Sense.sign()
	form, err := newInequalityForm(g.model, sign)
	if err != nil {
		return nil, err
	}
	status, x, y, err := form.solveBoth(ctx)
	switch {
	case errors.Is(err, errInterrupted):
		return &Solution{Status: Limit, Objective: math.Inf(-int(sign))}, nil
	case err != nil:
		return nil, fmt.Errorf("%w: gonum: %v", ErrNumerical, err)
	case status == Infeasible:
		return &Solution{Status: status, Objective: math.Inf(int(sign))}, nil
	case status == Unbounded:
		return &Solution{Status: status, Objective: math.Inf(-int(sign))}, nil
	}
	s := form.solution(g.model, sign, x, y)
	if r := g.model.Check(s); !r.Within(gonumTolerance) {
		return nil, fmt.Errorf("%w: gonum's optimum has residuals %+v", ErrNumerical, r)
	}
	g.basis = Basis{}
	for j, v := range g.model.Vars {
		g.basis.Vars = append(g.basis.Vars, stateAt(s.Values[j], v.Lower, v.Upper))
	}
	for i, r := range g.model.Rows {
		g.basis.Rows = append(g.basis.Rows, stateAt(s.Activities[i], r.Lower, r.Upper))
	}
	return s, nil
}

func stateAt(value, lower, upper float64) State {
	switch {
	case value <= lower+primalTolerance:
		return AtLower
	case value >= upper-primalTolerance:
		return AtUpper
	}
	return Basic
}
