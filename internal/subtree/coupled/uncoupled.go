package coupled

import (
	"math"
	"slices"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/subtree"
	"github.com/flowtree/flowtree/tree"
)

// tryUncoupled solves the problem without the rules that couple subtrees, which
// package subtree does much faster. That gives a bound, and ends the search if
// the rules happen to be met.
func (s *search) tryUncoupled() {
	if s.ended() {
		return
	}
	r := s.run
	if r.uncoupled == nil {
		p := *r.problem
		p.Depth, p.Constraints, p.Lazy = s.depth, nil, nil
		settings := tree.Settings{Threads: r.settings.Threads, Memory: r.settings.Memory, Progress: r.watchUncoupled()}
		result, err := subtree.Solve(s.ctx, &p, settings)
		if s.err = err; err != nil {
			return
		}
		r.record.count(result.Subproblems)
		settings.Progress(result)
		if result.Status == tree.Limit {
			return
		}
		r.uncoupled = &result
	}
	if r.uncoupled.Tree == nil {
		s.conclude()
		return
	}
	s.tighten(float64(s.measure(r.uncoupled.Tree)[0] + s.step/2))
	s.offerRelaxed(r.uncoupled.Tree)
}

// watchUncoupled returns a function that passes on what an uncoupled search has
// found so far. An error that a tree causes is met again if the tree matters.
func (r *runner) watchUncoupled() func(tree.Result) {
	last := math.Inf(-1)
	return func(result tree.Result) {
		if result.Tree != nil && result.Objective > last {
			last = result.Objective
			if feasible, _, _ := r.check(result.Tree); feasible {
				r.record.improve(result.Tree, result.Objective)
			}
		}
		r.record.lower(result.Bound)
		r.record.count(0)
	}
}

// suitsUncoupled reports whether package subtree is the better way to find the
// best tree on some features. It starts slower, and knows nothing of the incumbent.
func (s *search) suitsUncoupled(features []int) bool {
	return len(s.run.inForce) == 0 && s.depth >= 4 && len(features) >= 48
}

// bestOn returns the best tree on some features, which are in order, without the
// rules that couple subtrees. It is nil if there is none or the search is halted.
func (s *search) bestOn(features []int) *tree.Tree {
	p := tree.Problem{X: dataset.NewBits(len(s.Labels), len(features)), Labels: s.Labels, Classes: s.Classes, Depth: s.depth,
		Lambda: s.Lambda, Rewards: s.Rewards, MaxSplits: s.MaxSplits, MinLeaf: s.MinLeaf, Conflicts: s.Conflicts}
	for f, feature := range features {
		copy(p.X.Column(f), s.X.Column(feature))
		if p.Columns = append(p.Columns, s.Column(feature)); slices.Contains(s.RootFeatures, feature) {
			p.RootFeatures = append(p.RootFeatures, f)
		}
	}
	if len(p.RootFeatures) == 0 && len(s.RootFeatures) > 0 {
		return nil
	}
	result, err := subtree.Solve(s.ctx, &p, tree.Settings{Threads: len(s.workers), Memory: max(s.memory/2, 1)})
	s.run.record.count(result.Subproblems)
	if s.err = err; s.halted() || result.Tree == nil {
		return nil
	}
	t := result.Tree.Clone()
	t.Walk(func(_ int, node *tree.Tree) {
		if !node.IsLeaf() {
			node.Feature = features[node.Feature]
		}
	})
	return t
}
