package tree

import (
	"fmt"
	"math"
	"slices"
)

const (
	// lpSlack is the share of the objective's terms by which the bound of an LP solver may
	// differ from the exact objective of its tree.
	lpSlack = 1e-6
	// sumSlack is that share for a bound that is exact but for the rounding of its sums.
	sumSlack = 0x1p-48
	// lossSlack is the share of the single leaf's loss by which a search's figure for a
	// loss other than Errors may differ from the exact one.
	lossSlack = 1e-9
)

// Certify is the last step of every method. It removes useless splits from the
// result's tree, rescores it on the data, and sets the objective to what it
// finds. It returns an error, and so withholds the result, if the tree breaks a
// rule, lies above the bound, or is called optimal and falls short of it.
//
// Bound and objective may differ by r.Tolerance and by rounding. The allowance for
// rounding stays below the reward of any one row, as far as a float64 can show that. For a
// loss other than [Errors] it is a billionth of the loss of a single leaf.
func (p *Problem) Certify(r Result) (Result, error) {
	if err := p.Validate(); err != nil {
		return Result{}, err
	}
	if !(r.Tolerance >= 0) {
		return Result{}, invalidf("the tolerance is %v: it must not be negative", r.Tolerance)
	}
	r.Bound = min(r.Bound, p.Ceiling())
	if r.Tree == nil {
		if r.Status == Optimal {
			return Result{}, fmt.Errorf("tree: the result is called optimal but has no tree")
		}
		r.Objective = math.Inf(-1)
		if r.Status == Infeasible {
			r.Bound = r.Objective
		}
		return r, nil
	}
	if err := p.validateTree(r.Tree); err != nil {
		return Result{}, err
	}
	simpler, score, err := p.simplify(r.Tree)
	if err != nil {
		return Result{}, err
	}
	allowed := p.precision(simpler, score)
	// The method's objective may be off by its tolerance, and its bound is that much higher again.
	slack := allowed.slack + 2*r.Tolerance
	switch {
	case !score.Feasible():
		return Result{}, fmt.Errorf("tree: the method's tree breaks these rules: %q", score.Broken)
	case r.Status == Infeasible || score.Objective > r.Bound+slack:
		return Result{}, fmt.Errorf("tree: a tree with objective %v refutes the method's bound %v (%s)", score.Objective, r.Bound, r.Status)
	case r.Status == Optimal && score.Objective < r.Bound-slack:
		return Result{}, fmt.Errorf("tree: the objective %v is called optimal but is below the bound %v", score.Objective, r.Bound)
	}
	r.Tree, r.Objective = simpler, score.Objective
	if !p.Loss.countsErrors() {
		r.Tolerance = min(r.Tolerance, math.Abs(r.Objective)) // no loss is below 0
	}
	justAbove := math.Nextafter(r.Objective, math.Inf(1))
	switch {
	case r.Status == Optimal && r.Tolerance > 0:
		r.Bound = max(r.Objective+r.Tolerance, justAbove)
	case r.Status == Optimal, r.Bound <= r.Objective && allowed.decisive && r.Tolerance == 0:
		r.Status, r.Bound = Optimal, r.Objective
		r.Done, r.Remaining = 1, 0
	case r.Bound <= r.Objective: // the two may be equal only by rounding, which proves nothing
		r.Bound = max(r.Objective+allowed.rounding, justAbove)
	}
	return r, nil
}

// precision says how closely a tree's objective can be compared with a bound.
type precision struct {
	rounding float64 // of the objective's sums
	slack    float64 // by which a method's figures may be off
	decisive bool    // a bound that the objective reaches proves it optimal
}

func (p *Problem) precision(t *Tree, score Score) precision {
	if p.Loss.countsErrors() {
		size := p.magnitudes(t, score.Predicted)
		rounding := sumSlack * size.used
		return precision{rounding, max(min(lpSlack*size.all, size.leastRegret/4), rounding), rounding < size.leastRegret/4}
	}
	leaf := fit{loss: 1}
	if p.Loss.fitsLeaves() {
		leaf = p.fitLeaf(allRows(p.X.Rows()))
	}
	// A search takes differences of sums over many rows, which lose more than one sum does.
	const cancellation = 256
	slack := lossSlack*(leaf.loss-score.Objective) + cancellation*leaf.rounding
	return precision{slack, slack, score.Objective == 0}
}

// magnitudes holds the sizes of a problem's terms, in units of the objective.
type magnitudes struct {
	all         float64 // of all rewards
	used        float64 // of those that make up the ceiling and the objective of one tree
	leastRegret float64 // the least that a row loses by not getting its best class
}

func (p *Problem) magnitudes(t *Tree, predicted []int) magnitudes {
	all, used, least := float64(len(p.Labels)), float64(len(p.Labels)), 1.0
	if p.Rewards != nil {
		all, used, least = 0, 0, math.Inf(1)
		for row, class := range predicted {
			rewards := p.Rewards[row*p.Classes:][:p.Classes]
			best := slices.Max(rewards)
			used += max(math.Abs(best), math.Abs(rewards[class]))
			for _, r := range rewards {
				all += math.Abs(r)
				if r < best && best-r < least {
					least = best - r
				}
			}
		}
	}
	weight, splits := 1-p.Lambda, p.SplitCost()*float64(1+t.Splits())
	if weight == 0 {
		return magnitudes{splits, splits, p.SplitCost()}
	}
	return magnitudes{weight*all + splits, weight*used + splits, weight * least}
}
