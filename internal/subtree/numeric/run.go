package numeric

import (
	"context"
	"math"
	"runtime"
	"time"

	"github.com/flowtree/flowtree/tree"
)

// drowned is how many times a tree's loss the total of all losses may be before
// their rounding could show in the objective.
const drowned = 1 << 16

// run is one call of Solve.
type run struct {
	*space
	p        *tree.Problem
	settings tree.Settings
	threads  int
	whole    query // the problem's depth and budget, and the bound known at the start

	neverExpand bool // lets small tests reach the search of this package

	root   *node
	team   *team
	report reporter
	*deadlines

	// best is the same at each stage for any number of threads. The trees shown to
	// the reporter during a search are not.
	best *plan
}

func newRun(p *tree.Problem, columns int, settings tree.Settings) *run {
	r := &run{p: p, settings: settings, threads: settings.Threads}
	if cores := runtime.GOMAXPROCS(0); r.threads == 0 || r.threads > 4*cores {
		// Far more threads than cores only take memory, and delay the stop.
		r.threads = max(cores, min(r.threads, 4*cores))
	}
	r.whole = query{depth: p.Depth, budget: fullSplits(p.Depth)}
	if p.MaxSplits > 0 {
		r.whole.budget = min(r.whole.budget, p.MaxSplits)
		r.whole.depth = min(p.Depth, p.MaxSplits)
	}
	r.report = reporter{p: p, progress: settings.Progress, began: time.Now(), ceiling: p.Ceiling()}
	r.report.huge = int64(len(p.Labels))*int64(r.whole.depth+1+columns/4) >= hugeWork
	r.deadlines = &r.report.deadlines
	return r
}

func (r *run) solve(ctx context.Context, columns [][]float64) (tree.Result, []Cut, error) {
	defer r.report.watch(ctx)()
	r.space = &space{minLeaf: max(r.p.MinLeaf, 1)}
	r.setPrices(newPrices(r.p, math.Inf(1)))
	r.best = r.root.leaf()
	if r.whole.depth > 0 {
		r.sketch(columns)
		r.axes = newAxes(r.p, columns, r.sortingThreads(len(columns)), &r.late)
		r.root.viewAxes()
	}
	r.team = newTeam(r.searchThreads(), &r.stop)
	if err := r.start(ctx); err != nil {
		return tree.Result{}, nil, err
	}
	proved := false
	for again := true; again; {
		proved = r.prove()
		regret, isReady := r.report.settle(r.axes, r.best, r.root.leaf())
		proved = proved && isReady
		again = proved && r.reprice(regret)
	}
	result, cuts, err := r.report.result(proved)
	for i := range r.team.workers {
		result.Subproblems += r.team.workers[i].solved
	}
	return result, cuts, err
}

func (r *run) setPrices(pr *prices) {
	r.prices = pr
	r.root = newRoot(r.space)
	r.whole.least = r.root.leastLoss(r.whole.budget)
	r.report.rescale(r.scale, r.whole.least)
}

// prove searches the whole problem for a tree that beats the best one, and
// reports whether it came to the end.
func (r *run) prove() bool {
	if !r.settled() {
		q := r.whole
		q.limit = r.best.loss
		r.offer(r.team.solve(r.root, q, watcher{tree: r.show, bound: r.report.raiseBound}))
	}
	if r.stop.Load() {
		return false
	}
	r.report.raiseBound(r.best.loss)
	rows := allRows(r.root.size())
	r.best = r.tidy(r.best, rows, make([]int32, len(rows)), &r.stop)
	return true
}

// reprice reports whether the proof has to be done again on a finer scale, and
// sets that up. It is so when the best tree's losses are dwarfed by some that it
// avoids.
func (r *run) reprice(regret float64) bool {
	if r.p.Rewards == nil || r.p.Lambda == 1 {
		return false
	}
	loss := regret + r.p.Lambda/(1-r.p.Lambda)*float64(r.best.splits)
	if loss == 0 || r.total < drowned*loss {
		return false
	}
	finer := newPrices(r.p, 2*loss)
	if finer.scale <= r.scale {
		return false
	}
	r.setPrices(finer)
	shape := r.best
	r.best = r.root.leaf()
	r.offerShape(shape)
	return true
}

// settled reports whether there is no point in searching on.
func (r *run) settled() bool { return r.stop.Load() || r.best.loss <= r.whole.least }

// offerShape offers the shape, with the best class in each leaf.
func (r *run) offerShape(shape *plan) { r.offer(r.fit(shape, &r.overdue)) }

// offer makes t the best tree if it is better.
func (r *run) offer(t *plan) {
	if t != nil && t.loss < r.best.loss {
		r.best = t
	}
	r.show(r.best)
}

func (r *run) show(t *plan) { r.report.showOn(r.axes, t) }
