package tree

import (
	"fmt"
	"math"
	"time"
)

// Status says how a run ended.
type Status string

const (
	// Optimal means that no feasible tree has a greater objective.
	Optimal Status = "optimal"
	// Limit means that the run was stopped first. The tree is the best one found,
	// or nil if none was feasible.
	Limit Status = "limit"
	// Infeasible means that no tree meets the rules.
	Infeasible Status = "infeasible"
)

// Proof says which part of a method proved the bound.
type Proof string

const (
	ProofLP     Proof = "lp"     // LP relaxations in branch-and-bound
	ProofSearch Proof = "search" // the exact subtree search
)

// Settings holds what every method takes besides its problem. A time limit is
// the deadline of the context. The zero value works.
type Settings struct {
	Threads int   // 0 means all cores
	Memory  int64 // bytes for caches and open nodes; 0 means DefaultMemory
	Start   *Tree // a tree to improve on; it is ignored if it is not feasible

	// Progress is told the state of the run, with status Limit, when the tree or
	// the bound improves and now and then in between. Calls do not overlap. It
	// must not change the tree.
	Progress func(Result)
}

// DefaultMemory is the memory limit that a zero Settings.Memory stands for.
const DefaultMemory int64 = 2 << 30

// Result is the outcome of a run.
type Result struct {
	Status    Status
	Tree      *Tree
	Objective float64 // of Tree; -Inf without one
	Bound     float64 // no feasible tree has a greater objective; -Inf if infeasible
	Proof     Proof

	Nodes        int64 // of branch-and-bound
	Subproblems  int64 // solved by the subtree search
	LPIterations int64
	LazyCuts     int64 // constraints added at integer points
	Cuts         int64 // constraints added at fractional points
	Elapsed      time.Duration
}

// Gap returns (Bound − Objective)/|Objective|. It is 0 when the run is proved,
// and +Inf when it is not and has no tree or an objective of 0.
func (r Result) Gap() float64 {
	switch {
	case r.Status == Infeasible || r.Tree != nil && r.Bound <= r.Objective:
		return 0
	case r.Tree == nil:
		return math.Inf(1)
	}
	return (r.Bound - r.Objective) / math.Abs(r.Objective)
}

// boundSlack is the share of the rewards' magnitude by which a method's bound
// may differ from the exact objective of its tree. It covers LP tolerances.
const boundSlack = 1e-6

// Certify is the last step of every method. It removes useless splits from the
// result's tree, rescores it on the data, and sets the objective to what it
// finds. It returns an error, and so withholds the result, if the tree breaks a
// rule, lies above the bound, or is called optimal and falls short of it.
func (p *Problem) Certify(r Result) (Result, error) {
	if err := p.Validate(); err != nil {
		return Result{}, err
	}
	r.Bound = min(r.Bound, p.Ceiling())
	if r.Tree == nil {
		if r.Status == Optimal {
			return Result{}, fmt.Errorf("tree: the result is called optimal but has no tree")
		}
		if r.Objective = math.Inf(-1); r.Status == Infeasible {
			r.Bound = r.Objective
		}
		return r, nil
	}
	if err := p.validateTree(r.Tree, 1); err != nil {
		return Result{}, err
	}
	simpler, score, err := p.simplify(r.Tree)
	if err != nil {
		return Result{}, err
	}
	slack := boundSlack * p.magnitude()
	switch {
	case !score.Feasible():
		return Result{}, fmt.Errorf("tree: the method's tree breaks these rules: %q", score.Broken)
	case r.Status == Infeasible || score.Objective > r.Bound+slack:
		return Result{}, fmt.Errorf("tree: a tree with objective %v refutes the method's bound %v (%s)", score.Objective, r.Bound, r.Status)
	case r.Status == Optimal && score.Objective < r.Bound-slack:
		return Result{}, fmt.Errorf("tree: the objective %v is called optimal but is below the bound %v", score.Objective, r.Bound)
	}
	r.Tree, r.Objective = simpler, score.Objective
	if r.Status == Optimal || r.Bound <= r.Objective {
		r.Status, r.Bound = Optimal, r.Objective
	}
	return r, nil
}

// magnitude returns the scale of the objective's terms.
func (p *Problem) magnitude() float64 {
	size := float64(len(p.Labels))
	if p.Rewards != nil {
		size = 0
		for _, r := range p.Rewards {
			size += math.Abs(r)
		}
	}
	return (1-p.Lambda)*size + p.Lambda
}
