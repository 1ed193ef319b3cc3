package loss

import (
	"iter"
	"math"
	"slices"

	"github.com/flowtree/flowtree/tree"
)

// This file is [Sharpen] for a list of trees. Capped regrets and narrowed gaps keep the costs of
// the trees up to some cost only. So the list goes through bands of cost, each with a problem of its
// own, and the precision of a tree's place is relative to that tree's cost.

// A Band stands for the trees that fall short of the best by more than From, and by at most To.
// Its Problem has the same order among those and all better trees as the original has.
type Band struct {
	Problem  *tree.Problem
	Best     tree.Result // like From and To, in the units of Problem
	From, To float64     // From is negative in the first band

	restated *restatement // nil if the units are the original's
}

// bandRatio is the ratio of the greatest costs of two successive bands. A greater one takes fewer
// searches, at less precision. It is irrational so that no round cost lies on an edge.
const bandRatio = 100 * math.Pi

// Bands divides the trees of a valid problem that are within a margin of its proved optimum.
// Unless its rewards or targets lie far apart, there is one band, with the problem itself.
func Bands(p *tree.Problem, best tree.Result, margin float64) iter.Seq[Band] {
	whole := Band{Problem: p, Best: best, From: -1, To: margin}
	switch {
	case FitsLeaves(p) && NewScale(p, MostSplits(p)).Tolerance() > -Precision*best.Objective:
		return whole.divide(leastLoss(p), func(cost float64) *tree.Problem { return narrowGaps(p, cost, true) })
	case !hasWideRange(p):
		return slices.Values([]Band{whole})
	}
	r := restate(p)
	rewards := r.Problem
	rewards.Constraints, rewards.Lazy = nil, nil
	score, _ := rewards.Score(best.Tree) // the tree has been certified
	best.Objective, best.Bound = score.Objective, score.Objective
	whole = Band{Problem: &r.Problem, Best: best, From: -1, To: r.margin(margin), restated: r}
	if NewScale(&r.Problem, MostSplits(p)).Tolerance() == 0 {
		return slices.Values([]Band{whole})
	}
	_, least := measure(&r.Problem)
	return whole.divide(least, func(cost float64) *tree.Problem {
		capped := *r
		capped.Rewards, capped.dropped = slices.Clone(r.Rewards), slices.Clone(r.dropped)
		if !capped.capAt(cost) {
			return nil
		}
		return &capped.Problem
	})
}

// divide cuts a band at rising costs. No tree has a loss between 0 and least. The function narrow
// returns the problem for the trees up to a cost, or nil once the band's own is about as precise.
func (b Band) divide(least float64, narrow func(cost float64) *tree.Problem) iter.Seq[Band] {
	return func(yield func(Band) bool) {
		rest, bestCost := b, -b.Best.Objective
		for cost := bandRatio * max(bestCost, least, math.SmallestNonzeroFloat64); rest.From < rest.To; cost *= bandRatio {
			next := rest
			next.To = min(cost-bestCost, rest.To)
			next.Problem = narrow(max(bestCost+next.To, least))
			if next.Problem == nil {
				yield(rest)
				return
			}
			if !yield(next) {
				return
			}
			rest.From = next.To
		}
	}
}

// Original converts an objective in the band's problem to the units of the original.
func (b Band) Original(objective float64) float64 {
	if b.restated == nil {
		return objective
	}
	return b.restated.objective(objective)
}

// Tolerance converts the tolerance of a search of the band's problem in the same way.
func (b Band) Tolerance(tolerance float64) float64 {
	if b.restated == nil {
		return tolerance
	}
	return b.restated.original(tree.Result{Status: tree.Optimal, Objective: b.Best.Objective, Tolerance: tolerance}).Tolerance
}
