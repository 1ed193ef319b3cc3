package numeric

import (
	"context"
	"math"
	"runtime"
	"sync"
	"time"

	"github.com/flowtree/flowtree/tree"
)

const (
	// grace is how long sorting and the greedy tree go on after the context has
	// ended. On all but huge data they finish, so a run with no time has that tree.
	grace = 50 * time.Millisecond
	// heartbeat is the longest wait between two calls of Progress during a search.
	heartbeat = 500 * time.Millisecond
	// drowned is how many times a tree's loss the total of all losses may be before
	// their rounding could show in the objective.
	drowned = 1 << 16
)

// run is one call of Solve.
type run struct {
	*space
	p        *tree.Problem
	settings tree.Settings
	began    time.Time
	ceiling  float64
	threads  int

	root  *node
	whole query // the problem's depth and budget
	team  *team
	stop  signal // the context has ended
	late  signal // and so has the grace

	// best is the same at each stage for any number of threads. shown is ahead of
	// it while a search is on.
	best *plan

	mutex sync.Mutex // for what follows, and the calls of Progress
	shown *plan
	least int64       // no tree loses less
	told  tree.Result // what Progress last heard
	fault error
}

func newRun(p *tree.Problem, settings tree.Settings) *run {
	r := &run{p: p, settings: settings, began: time.Now(), threads: settings.Threads}
	if cores := runtime.GOMAXPROCS(0); r.threads == 0 || r.threads > 4*cores {
		// Far more threads than cores only take memory, and delay the stop.
		r.threads = max(cores, min(r.threads, 4*cores))
	}
	r.whole = query{depth: p.Depth, budget: fullSplits(p.Depth)}
	if p.MaxSplits > 0 {
		r.whole.budget = min(r.whole.budget, p.MaxSplits)
		r.whole.depth = min(p.Depth, p.MaxSplits)
	}
	return r
}

// watch raises the signals when the context ends, and keeps Progress informed.
// It returns the function that ends it.
func (r *run) watch(ctx context.Context) (end func()) {
	r.stop.Store(ctx.Err() != nil)
	done := make(chan struct{})
	var wg sync.WaitGroup
	if ctx.Done() != nil {
		wg.Go(func() {
			select {
			case <-ctx.Done():
				r.stop.Store(true)
			case <-done:
				return
			}
			select {
			case <-time.After(grace):
				r.late.Store(true)
			case <-done:
			}
		})
	}
	if r.settings.Progress != nil {
		wg.Go(func() {
			for {
				select {
				case <-time.After(heartbeat):
					r.mutex.Lock()
					r.tell()
					r.mutex.Unlock()
				case <-done:
					return
				}
			}
		})
	}
	return func() { close(done); wg.Wait() }
}

func (r *run) solve(ctx context.Context, columns [][]float64) (tree.Result, []Cut, error) {
	defer r.watch(ctx)()
	r.ceiling = r.p.Ceiling()
	r.space = &space{prices: newPrices(r.p, math.Inf(1)), minLeaf: max(r.p.MinLeaf, 1)}
	if r.whole.depth > 0 {
		r.axes = newAxes(r.p, columns, r.sortingThreads(len(columns)), &r.late)
	}
	r.root = newRoot(r.space)
	r.team = newTeam(r.searchThreads(), &r.stop)
	r.best = r.root.leaf()
	r.shown, r.least = r.best, r.root.leastLoss(r.whole.budget)
	if err := r.start(ctx, r.settings.Start); err != nil {
		return tree.Result{}, nil, err
	}
	for {
		r.prove()
		out := export(r.p, r.axes, r.best)
		if !r.reprice(&out) {
			result, err := r.finish(&out)
			return result, out.cuts, err
		}
	}
}

// prove searches the whole problem for a tree that beats the best one.
func (r *run) prove() {
	if !r.settled() {
		q := r.whole
		q.limit = r.best.loss
		r.offer(r.team.solve(r.root, q, watcher{tree: r.show, bound: r.raiseBound}))
	}
	if !r.stop.Load() {
		r.least = r.best.loss
		rows := allRows(r.root.size())
		r.best = r.tidy(r.best, rows, make([]int32, len(rows)), &r.stop)
	}
}

// reprice reports whether the proof has to be done again on a finer scale, and
// sets that up. It is so when the rounded losses are dwarfed by some that the
// best tree avoids.
func (r *run) reprice(out *exported) bool {
	if r.p.Rewards == nil || r.p.Lambda == 1 {
		return false
	}
	loss := out.regret + r.p.Lambda/(1-r.p.Lambda)*float64(r.best.splits)
	if loss == 0 || r.total < drowned*loss {
		return false
	}
	finer := newPrices(r.p, 2*loss)
	if finer.scale <= r.scale {
		return false
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.prices = finer
	r.root = newRoot(r.space)
	r.best = r.fitted(r.best)
	r.shown, r.least = r.best, 0
	return true
}

func (r *run) finish(out *exported) (tree.Result, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.fault != nil {
		return tree.Result{}, r.fault
	}
	result := r.state()
	if r.least >= r.best.loss {
		result.Status = tree.Optimal
	}
	for i := range r.team.workers {
		result.Subproblems += r.team.workers[i].solved
	}
	r.told = tree.Result{} // nothing more to tell
	result, err := out.certify(r.p, result)
	result.Elapsed = time.Since(r.began)
	return result, err
}

// settled reports whether there is no point in searching on.
func (r *run) settled() bool { return r.stop.Load() || r.best.loss <= r.least }

func (r *run) fitted(shape *plan) *plan {
	rows := allRows(r.root.size())
	t, _, _ := r.refit(shape, rows, make([]int32, len(rows)))
	return t
}

func (r *run) offerShape(shape *plan) {
	if !shape.isLeaf() {
		r.offer(r.fitted(shape))
	}
}

// offer makes t the best tree if it is better.
func (r *run) offer(t *plan) {
	if t != nil && t.loss < r.best.loss {
		r.best = t
		r.show(t)
	}
}

// show tells Progress of t if it is better than any before.
func (r *run) show(t *plan) {
	if r.settings.Progress == nil || r.stop.Load() {
		return
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if t.loss >= r.shown.loss && r.told.Tree != nil {
		return
	}
	out := export(r.p, r.axes, t)
	if r.shown = t; r.fault == nil {
		r.told, r.fault = out.certify(r.p, r.state())
		r.tell()
	}
}

func (r *run) raiseBound(least int64) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if least > r.least {
		r.least = least
		r.told.Bound = max(r.state().Bound, r.told.Objective)
		r.tell()
	}
}

// state returns a result that has the bound and no tree yet.
func (r *run) state() tree.Result {
	// Losses are rounded down, so this is a bound on the true objective too.
	bound := r.ceiling - (1-r.p.Lambda)*math.Ldexp(float64(r.least), -r.scale)
	return tree.Result{Status: tree.Limit, Bound: bound, Proof: tree.ProofSearch}
}

// tell calls Progress. The caller holds the mutex.
func (r *run) tell() {
	if r.told.Tree != nil && !r.stop.Load() {
		r.told.Status, r.told.Elapsed = tree.Limit, time.Since(r.began)
		r.settings.Progress(r.told)
	}
}
