package bnb

import (
	"fmt"
	"math"

	"github.com/flowtree/flowtree/lp"
)

// Options steers a solve. The zero value proves optimality on all cores. A time limit comes with the context.
type Options struct {
	// Threads is the number of workers; 0 means all cores. With one, a solve is repeatable.
	Threads int
	// Memory is the number of bytes that the search may use beyond the model; 0 means 2 GiB. Near the
	// limit it turns depth-first, which needs little more. One LP is always allowed.
	Memory int64
	// Nodes, if positive, is the most nodes to process.
	Nodes int64
	// Gap, if positive, ends the solve with status [Limit] once [Result.Gap] is no larger.
	Gap float64
	// Start, if not nil, is a solution to begin with, a value for each variable. It is checked like any
	// other, even if the context has already ended, and counts in [Result.Rejected] if it fails.
	Start []float64
	// Progress, if not nil, is called with the state of the search after each better solution, about ten
	// times a second as LPs and nodes finish, and at the end. Calls do not overlap. Values is read-only.
	Progress func(Result)
	// Backend makes the LP solvers; nil means [lp.Sparse].
	Backend lp.Backend

	// These switch off the built-in techniques. Hooks are not affected.
	NoPresolve, NoCuts, NoHeuristics, NoStrongBranching bool

	// Witness, if not nil, is a solution known to be feasible, best an optimal one, for testing hooks.
	// The search does not use it, but fails with [ErrWitness] at the first cut, fixing, bound or branching
	// that loses it while it is better than the incumbent.
	Witness []float64
}

func (o *Options) validate(vars int) error {
	switch {
	case o.Threads < 0:
		return fmt.Errorf("%w: Threads is %d", ErrInvalid, o.Threads)
	case o.Memory < 0:
		return fmt.Errorf("%w: Memory is %d", ErrInvalid, o.Memory)
	case o.Nodes < 0:
		return fmt.Errorf("%w: Nodes is %d", ErrInvalid, o.Nodes)
	case !(o.Gap >= 0):
		return fmt.Errorf("%w: Gap is %v", ErrInvalid, o.Gap)
	}
	if err := validatePoint(o.Start, vars); err != nil {
		return fmt.Errorf("%w: Start has %w", ErrInvalid, err)
	}
	if err := validatePoint(o.Witness, vars); err != nil {
		return fmt.Errorf("%w: Witness has %w", ErrInvalid, err)
	}
	return nil
}

// validatePoint accepts nil, or a finite value for each variable.
func validatePoint(values []float64, vars int) error {
	if values != nil && len(values) != vars {
		return fmt.Errorf("%d values for %d variables", len(values), vars)
	}
	for j, x := range values {
		if !(math.Abs(x) < lp.Huge) {
			return fmt.Errorf("the value %v for variable %d", x, j)
		}
	}
	return nil
}
