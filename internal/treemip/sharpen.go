package treemip

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/flowtree/flowtree/tree"
)

// Method solves a problem, and certifies its result.
type Method func(context.Context, *tree.Problem, tree.Settings) (tree.Result, error)

const (
	// wideRange is the ratio of the largest reward to the least regret from which
	// a method's rounding could hide a difference that matters.
	wideRange = 1 << 20
	// worthCapping is the ratio of a regret to a whole tree's from which it is capped.
	worthCapping = 1 << 10
)

// Sharpen runs a method so that huge rewards, such as a cost that forbids a
// prediction, do not drown the others: a method's precision is relative to the
// range of its objective.
//
// A row's regret for a class is its greatest reward less that class's. If a
// feasible tree falls short of no regret and no split by R, then no better tree
// has a row with a regret above R. So capping regrets at 2R keeps the optimal trees
// and all bounds, and R can fall with each solve.
func Sharpen(ctx context.Context, p *tree.Problem, settings tree.Settings, solve Method) (tree.Result, error) {
	if p == nil || p.Rewards == nil || p.Lambda == 1 || p.Validate() != nil || !hasWideRange(p) {
		return solve(ctx, p, settings)
	}
	began, capped := time.Now(), *p
	capped.Rewards = make([]float64, 0, len(p.Rewards))
	for rewards := range slices.Chunk(p.Rewards, p.Classes) {
		most := slices.Max(rewards)
		for _, r := range rewards {
			capped.Rewards = append(capped.Rewards, max(r-most, -1e100)) // the range of a reward
		}
	}
	first := &run{problem: &capped, settings: settings}
	if err := first.start(ctx); err != nil {
		return tree.Result{}, err
	}
	ceiling := p.Ceiling()
	if report := settings.Progress; report != nil {
		settings.Progress = func(r tree.Result) {
			r.Objective, r.Bound, r.Elapsed = r.Objective+ceiling, r.Bound+ceiling, time.Since(began)
			report(r)
		}
	}
	r := first.state
	capRegrets(&capped, r)
	for again := true; again; again = r.Status == tree.Optimal && capRegrets(&capped, r) {
		settings.Start = r.Tree
		next, err := solve(ctx, &capped, settings)
		if err != nil {
			return tree.Result{}, err
		}
		next.Nodes, next.Subproblems, next.LPIterations = next.Nodes+r.Nodes, next.Subproblems+r.Subproblems, next.LPIterations+r.LPIterations
		next.LazyCuts, next.Cuts = next.LazyCuts+r.LazyCuts, next.Cuts+r.Cuts
		r = next
	}
	r.Objective, r.Bound, r.Elapsed = r.Objective+ceiling, r.Bound+ceiling, time.Since(began)
	if r.Tree != nil { // the sum above rounds twice
		score, err := p.Score(r.Tree)
		if err != nil {
			return tree.Result{}, err
		}
		r.Objective, r.Bound = score.Objective, score.Objective+(r.Bound-r.Objective)
	}
	return r, nil
}

func hasWideRange(p *tree.Problem) bool {
	largest, least := 0.0, math.Inf(1)
	if p.Lambda > 0 {
		least = p.Lambda / (1 - p.Lambda)
	}
	for rewards := range slices.Chunk(p.Rewards, p.Classes) {
		most := slices.Max(rewards)
		for _, r := range rewards {
			if largest = max(largest, math.Abs(r)); r < most {
				least = min(least, most-r)
			}
		}
	}
	return largest > wideRange*least
}

// capRegrets caps the rewards of p, which are regrets below 0, by the tree of r. It
// reports false, and leaves them, if that gains little.
func capRegrets(p *tree.Problem, r tree.Result) bool {
	shortfall := -r.Objective / (1 - p.Lambda)
	if r.Tree == nil || shortfall == 0 || -slices.Min(p.Rewards) <= worthCapping*shortfall {
		return false
	}
	for i, reward := range p.Rewards {
		p.Rewards[i] = max(reward, -2*shortfall)
	}
	return true
}
