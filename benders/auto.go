package benders

import (
	"cmp"
	"context"
	"time"

	"github.com/flowtree/flowtree/bnb"
	"github.com/flowtree/flowtree/internal/planes"
	"github.com/flowtree/flowtree/internal/subtree"
	"github.com/flowtree/flowtree/internal/subtree/coupled"
	"github.com/flowtree/flowtree/internal/treemip"
	"github.com/flowtree/flowtree/tree"
)

// Auto finds an optimal tree by the same branch-and-bound as [Solve], with an exact
// search over subtrees as the bound and the heuristic of the root node. When the
// search runs to its end the two meet, and no LP is built. It is by far the fastest
// method, and a proved tree is the same for any number of threads.
//
// If the context ends first, the result has status [tree.Limit], a true bound, and
// the best tree found, which is no worse than [tree.Problem.Greedy].
func Auto(ctx context.Context, p *tree.Problem, settings tree.Settings) (tree.Result, error) {
	return treemip.Sharpen(ctx, p, settings, auto)
}

func auto(ctx context.Context, p *tree.Problem, settings tree.Settings) (tree.Result, error) {
	s := &searcher{problem: p, settings: settings, began: time.Now()}
	if settings.Progress != nil {
		settings.Progress = s.report
	}
	r, err := treemip.Run(ctx, p, settings, s.build)
	if err != nil {
		return tree.Result{}, err
	}
	return s.finish(r)
}

// searcher is the exact search as a [bnb.Bounder].
type searcher struct {
	problem  *tree.Problem
	settings tree.Settings
	began    time.Time
	master   *light
	found    tree.Result // of the search, once it has run
	shown    tree.Result // the last progress
}

// A master with more variables than this, or than a quarter of the memory holds at
// variableBytes each, takes longer to write down than a deadline allows.
const (
	mostVariables = 1 << 17
	variableBytes = 256
)

// build returns the master, or runs the search alone and returns nil if the master
// would be too large.
func (s *searcher) build(ctx context.Context) (*treemip.Model, error) {
	p := s.problem
	variables := int64(p.X.Features()+2*p.Classes+4) << p.Depth
	if variables > min(mostVariables, cmp.Or(s.settings.Memory, tree.DefaultMemory)/4/variableBytes) {
		return nil, s.search(ctx)
	}
	var err error
	if s.master, err = newLight(ctx, p, s.settings.Memory); err != nil {
		return nil, err
	}
	s.master.MIP.Bounders = append(s.master.MIP.Bounders, s)
	return s.master.Model, nil
}

func (s *searcher) search(ctx context.Context) (err error) {
	p, settings, solve := s.problem, s.settings, subtree.Solve
	if len(p.Constraints) > 0 || p.Lazy != nil || p.MaxColumns > 0 || p.ColumnCosts != nil {
		solve = func(ctx context.Context, p *tree.Problem, settings tree.Settings) (tree.Result, error) {
			return coupled.Solve(ctx, p, settings, planes.Lowest)
		}
	}
	if settings.Progress != nil {
		settings.Progress = s.report
	}
	s.found, err = solve(ctx, p, settings)
	return err
}

// Bound implements [bnb.Bounder].
func (s *searcher) Bound(ctx context.Context, node *bnb.Node) (bnb.Verdict, error) {
	if node.Depth > 0 || s.found.Status != "" {
		return bnb.Verdict{}, nil
	}
	if err := s.search(ctx); err != nil {
		return bnb.Verdict{}, err
	}
	if s.found.Status == tree.Infeasible {
		return bnb.Verdict{Infeasible: true}, nil
	}
	v := bnb.Verdict{Bound: s.master.Scaled(s.found.Bound), HasBound: true}
	if s.found.Tree != nil {
		v.Solution = s.master.Values(s.found.Tree)
	}
	// Nothing beats a proved tree, whatever the two objectives' rounding says.
	v.Infeasible = s.found.Status == tree.Optimal
	return v, nil
}

// report passes on the best of what branch-and-bound and the search have shown.
func (s *searcher) report(r tree.Result) {
	if s.shown.Status != "" {
		if r.Objective < s.shown.Objective {
			r.Tree, r.Objective = s.shown.Tree, s.shown.Objective
		}
		r.Bound, r.Subproblems = min(r.Bound, s.shown.Bound), max(r.Subproblems, s.shown.Subproblems)
	}
	r.Status, r.Proof, r.Elapsed = tree.Limit, tree.ProofSearch, time.Since(s.began)
	s.shown = r
	s.settings.Progress(r)
}

// finish adds what the search found to the result of the run. Of two optimal trees
// it takes the search's, which does not depend on the number of threads.
func (s *searcher) finish(r tree.Result) (tree.Result, error) {
	found := s.found
	if r.Subproblems = found.Subproblems; r.LPIterations == 0 {
		r.Proof = tree.ProofSearch
	}
	var err error
	if found.Status != "" {
		if found.Status != tree.Limit {
			r.Status = found.Status
		}
		if found.Status == tree.Optimal || found.Objective > r.Objective {
			r.Tree = found.Tree
		}
		r.Bound = min(r.Bound, found.Bound)
		r, err = s.problem.Certify(r)
	}
	r.Elapsed = time.Since(s.began)
	return r, err
}
