package numeric

import (
	"context"
	"math"

	"github.com/flowtree/flowtree/internal/subtree"
	"github.com/flowtree/flowtree/tree"
)

// hasFewGaps reports whether the axes have so few gaps that the search of binary
// features, which tries them all but 64 rows at a time, is the faster proof. The
// bits for that take less memory than the gaps do. Weights slow that search down,
// so with them it pays only from depth 4 on.
func (r *run) hasFewGaps() bool {
	perAxis := 8
	if r.whole.depth > 3 {
		perAxis = 48
	}
	if r.whole.depth < 3 || r.p.Rewards != nil && (r.whole.depth == 3 || r.capsMuch()) {
		return false
	}
	if r.settled() || r.neverExpand || !r.root.complete(r.threads, &r.stop) {
		return false
	}
	gaps := 0
	for axis := range r.axes {
		gaps += len(r.root.gaps(axis).heads) - 2
	}
	return gaps <= perAxis*len(r.axes)
}

// capsMuch reports whether the prices leave out huge costs, which would drown the
// other rewards in the search of binary features.
func (r *run) capsMuch() bool {
	spread := 0.0
	for row := range r.p.Labels {
		_, best, worst := extremes(r.p, row)
		spread += best - worst
	}
	return spread > 16*r.total
}

// solveExpanded makes a binary feature of every gap and solves that problem. If
// it comes to the end, the run is settled.
func (r *run) solveExpanded(ctx context.Context) error {
	var tests []test
	for axis := range r.axes {
		heads := r.root.gaps(axis).heads
		for _, head := range heads[1 : len(heads)-1] {
			tests = append(tests, test{axis, r.root.lastValue(axis, int(head)), true})
		}
	}
	p := r.sample(tests, 1)
	if r.stop.Load() {
		return nil
	}
	settings, shown := r.binarySettings(), math.Inf(-1)
	if r.settings.Progress != nil || r.report.huge {
		settings.Progress = func(now tree.Result) {
			if now.Tree != nil && now.Objective > shown {
				if t := r.fit(r.shapeOf(now.Tree, tests), &r.stop); t != nil {
					shown = now.Objective
					r.show(t)
				}
			}
			r.lowerBoundTo(now.Bound)
		}
	}
	result, err := subtree.Solve(ctx, p, settings)
	if err != nil || result.Tree == nil {
		return err
	}
	r.lowerBoundTo(result.Bound)
	r.offerShape(r.shapeOf(result.Tree, tests))
	if result.Status == tree.Optimal {
		r.whole.least = r.best.loss
	}
	r.team.workers[0].solved += result.Subproblems
	return nil
}

// lowerBoundTo reports a bound on the objective, less a margin for rounding.
func (r *run) lowerBoundTo(bound float64) {
	margin := 1e-12 * (math.Abs(r.report.ceiling) + math.Abs(bound))
	if loss := math.Ldexp((r.report.ceiling-bound-margin)/(1-r.p.Lambda), r.scale); loss > 0 {
		r.report.raiseBound(min(int64(min(loss, 1<<totalBits)), r.best.loss))
	}
}
