package lp

import (
	"context"
	"errors"
	"math"
)

// ErrNumerical is wrapped by the error of a solve that could not reach an answer it can vouch for.
// The solver stays usable.
var ErrNumerical = errors.New("lp: numerical failure")

// Solver holds one linear program, which can be changed and solved again.
// It is not safe for concurrent use. A call that returns [ErrInvalid] has changed nothing.
type Solver interface {
	// SetBounds changes the bounds of a variable. Bounds that cross make the problem infeasible.
	SetBounds(v Var, lower, upper float64) error
	// AddRows appends rows, which start out basic. It keeps no reference to them.
	AddRows(rows ...Row) error
	// RemoveRows deletes the rows with these indices, given in any order.
	// The other rows keep their order and are numbered from 0 again.
	RemoveRows(rows ...int) error
	// Basis stores the current basis in dst, reusing its memory.
	Basis(dst *Basis)
	// SetBasis chooses where the next solve starts. Rows that b lacks at the end are basic, and a basis
	// that is singular or has the wrong number of basic entries is repaired. The zero Basis starts cold.
	SetBasis(b Basis) error
	// Solve optimises. The solver owns the solution, and the next call of Solve overwrites it.
	// The end of the context is the status [Limit], not an error.
	Solve(ctx context.Context, limits Limits) (*Solution, error)
}

// Backend makes a solver for a copy of the model, ignoring integrality. If the context ends first it may
// return the context's error; the solver does not keep the context. [Sparse] and [Gonum] are back ends.
type Backend func(context.Context, *Model) (Solver, error)

// Limits lets a solve stop early. The zero value sets no limit.
type Limits struct {
	// Iterations is the most simplex iterations to make, if positive.
	Iterations int
	// With HasCutoff, the solve may end with status Cutoff once it has proved that no feasible point has
	// an objective better than Cutoff.
	Cutoff    float64
	HasCutoff bool
}

// Status says how a solve ended.
type Status string

// The ways a solve can end.
const (
	Limit      Status = "limit"      // stopped by the iteration limit or the context
	Optimal    Status = "optimal"    // the values are feasible, and the duals prove that none are better
	Infeasible Status = "infeasible" // no point meets all the rows and bounds
	Unbounded  Status = "unbounded"  // there are feasible points with arbitrarily good objective
	Cutoff     Status = "cutoff"     // no feasible point is better than Limits.Cutoff
)

// Solution is the outcome of a solve, in the model's own sense and units.
type Solution struct {
	Status Status
	// Objective, constant included, is the optimum if Status is Optimal. Under every other status it is
	// a proven bound that no feasible point beats, and may be infinite.
	Objective  float64
	Iterations int // of this solve alone

	// The slices are empty unless Status is Optimal.
	Values       []float64 // by variable
	ReducedCosts []float64 // by variable: its objective coefficient less Σ Duals·its column
	Activities   []float64 // by row: Σ Terms at Values
	Duals        []float64 // by row: the change in the objective per unit rise of the row's active bound
}

// State is the place of a variable or a row in a basis.
type State uint8

// The states. A row is AtLower or AtUpper when its activity is held at that bound.
// Where the bound named is infinite, the other bound is used, and 0 if both are. A bound that is
// enormous beside the coefficients may be passed over in the same way.
const (
	Basic State = iota
	AtLower
	AtUpper
)

// Basis is a starting point for a solve, at one byte per variable and row.
type Basis struct {
	Vars, Rows []State
}

// Solve solves the model once with the [Sparse] back end, ignoring integrality.
func Solve(ctx context.Context, m *Model) (*Solution, error) {
	s, err := Sparse(ctx, m)
	switch {
	case err == nil:
		return s.Solve(ctx, Limits{})
	case errors.Is(err, ErrInvalid):
		return nil, err
	}
	return &Solution{Status: Limit, Objective: math.Inf(-1) * m.Sense.sign()}, nil
}
