package bnb

import "fmt"

// Status says how a solve ended.
type Status int

// The ways a solve can end.
const (
	Limit      Status = iota // stopped by the context or by a node or gap limit, with or without a solution
	Optimal                  // no solution is better than Values
	Infeasible               // there is no solution
	Unbounded                // there are solutions with arbitrarily good objective
)

func (s Status) String() string {
	switch s {
	case Limit:
		return "limit"
	case Optimal:
		return "optimal"
	case Infeasible:
		return "infeasible"
	case Unbounded:
		return "unbounded"
	}
	return fmt.Sprintf("Status(%d)", int(s))
}

// Proof says what a bound rests on.
type Proof int

// The kinds of proof. ByBoth is ByLP|ByHook.
const (
	ByPropagation Proof = iota // the bounds of the variables alone, as tightened by the rows and propagators
	ByLP                       // linear programs
	ByHook                     // bounds that a [Bounder] or [Brancher] gave
	ByBoth                     // linear programs at some nodes and hooks at others
)

func (p Proof) String() string {
	switch p {
	case ByPropagation:
		return "propagation"
	case ByLP:
		return "lp"
	case ByHook:
		return "hook"
	case ByBoth:
		return "lp and hook"
	}
	return fmt.Sprintf("Proof(%d)", int(p))
}

// Result is the outcome of a solve, in the model's own sense and units.
type Result struct {
	Status Status
	// Values is the best solution, or nil if none was found. Its integer variables are exact.
	Values []float64
	// Objective is that of Values. Without a solution it is +Inf when minimising and -Inf when maximising.
	Objective float64
	// Bound is an objective that no solution beats. It may be infinite.
	Bound float64
	// Gap is |Bound − Objective| / |Objective|: 0 when they are equal, and +Inf when there is no such ratio.
	Gap float64
	// Proof says what Bound rests on.
	Proof Proof

	Nodes      int64 // nodes processed, the root included
	Iterations int64 // simplex iterations, those of strong branching and heuristics included
	LazyCuts   int64 // violated rows that the lazy constraints returned
	Cuts       int64 // other cuts added, the separators' and the built-in ones
	Rejected   int64 // solutions from the start and from hooks that were not feasible
}
