package numeric

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/flowtree/flowtree/tree"
)

const (
	// grace is how long sorting and the greedy tree go on after the context has
	// ended. On all but huge data they finish, so a run with no time has that tree.
	grace = 50 * time.Millisecond
	// lastCall is how long the best tree may take to rescore after that.
	lastCall = 50 * time.Millisecond
	// heartbeat is the longest wait between two calls of Progress during a search.
	heartbeat = 500 * time.Millisecond
	// hugeWork is the rows × passes over them from which sorting and rescoring may
	// not fit in those times. Such a run keeps a rescored tree ready all along.
	hugeWork = 1 << 18
)

// deadlines are the signals that are raised, in turn, once the context has ended.
type deadlines struct {
	stop    signal // at once
	late    signal // after the grace
	overdue signal // after the last call, on huge data only
}

// reporter turns the trees and bounds of a run into results.
type reporter struct {
	deadlines
	p        *tree.Problem
	progress func(tree.Result)
	began    time.Time
	ceiling  float64
	huge     bool

	mutex sync.Mutex // for what follows, and the calls of progress
	least int64      // no tree loses less
	unit  int        // the scale of the losses

	shownLoss int64
	pending   *plan // the best tree shown, if it is not rescored yet
	axes      []axis
	restUntil time.Time // rescoring is put off till then

	ready     tree.Result // the last tree that was rescored
	readyCuts []Cut
	readyLoss int64
	fault     error
}

// watch raises the deadlines and keeps the results fresh. It returns the function
// that ends that.
func (r *reporter) watch(ctx context.Context) (end func()) {
	r.stop.Store(ctx.Err() != nil)
	done := make(chan struct{})
	wait := func(d time.Duration) bool {
		select {
		case <-time.After(d):
			return true
		case <-done:
			return false
		}
	}
	var wg sync.WaitGroup
	if ctx.Done() != nil {
		wg.Go(func() {
			select {
			case <-ctx.Done():
				r.stop.Store(true)
				r.late.Store(wait(grace))
				r.overdue.Store(wait(lastCall) && r.huge)
			case <-done:
			}
		})
	}
	if r.progress != nil || r.huge {
		wg.Go(func() {
			for wait(heartbeat) {
				r.mutex.Lock()
				r.refresh()
				r.mutex.Unlock()
			}
		})
	}
	return func() { close(done); wg.Wait() }
}

// rescale starts afresh with losses on the scale, of which none is below least.
func (r *reporter) rescale(scale int, least int64) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.unit, r.least, r.pending = scale, least, nil
	r.shownLoss, r.readyLoss = unreachable, unreachable
}

// showOn passes on t, a tree over the axes, if it is better than any before.
func (r *reporter) showOn(axes []axis, t *plan) {
	if r.progress == nil && !r.huge {
		return
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if t.loss < r.shownLoss {
		r.shownLoss, r.pending, r.axes = t.loss, t, axes
		if !r.stop.Load() && !time.Now().Before(r.restUntil) {
			r.refresh()
		}
	}
}

func (r *reporter) raiseBound(least int64) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if least > r.least {
		r.least = least
		r.tell()
	}
}

// refresh rescores the pending tree and calls progress. The caller holds the mutex.
func (r *reporter) refresh() {
	if r.pending != nil && !r.stop.Load() {
		began := time.Now()
		r.rescore(r.axes, r.pending)
		if took := time.Since(began); took > 5*time.Millisecond {
			r.restUntil = time.Now().Add(8 * took) // so that it takes little from the search
		}
	}
	r.tell()
}

// rescore makes t the ready tree, unless it is overdue. It returns the reward
// that t forgoes. The caller holds the mutex.
func (r *reporter) rescore(axes []axis, t *plan) (regret float64, done bool) {
	r.pending = nil
	out, done := export(r.p, axes, t, &r.overdue)
	if !done || r.fault != nil {
		return 0, false
	}
	claim := tree.Result{Status: tree.Limit, Bound: r.bound(), Proof: tree.ProofSearch}
	if t.loss <= r.least {
		claim.Status = tree.Optimal // which has the data confirm the search's loss
	}
	r.ready, r.fault = out.certify(r.p, claim)
	r.readyCuts, r.readyLoss = out.cuts, t.loss
	return out.regret, true
}

// bound returns the bound on the objective. Losses are rounded down, so it holds
// for the true rewards too.
func (r *reporter) bound() float64 {
	return r.ceiling - (1-r.p.Lambda)*math.Ldexp(float64(r.least), -r.unit)
}

// state returns the ready tree with the present bound. The caller holds the mutex.
func (r *reporter) state() tree.Result {
	result := r.ready
	result.Status, result.Bound = tree.Limit, max(r.bound(), result.Objective)
	result.Elapsed = time.Since(r.began)
	return result
}

func (r *reporter) tell() {
	if r.progress != nil && r.ready.Tree != nil && !r.stop.Load() {
		r.progress(r.state())
	}
}

// settle makes ready the best of t, the trees shown, and the leaf, as far as time
// allows. If that is t, it returns the reward that t forgoes.
func (r *reporter) settle(axes []axis, t, leaf *plan) (regret float64, isReady bool) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.pending != nil && r.pending.loss < t.loss {
		r.rescore(r.axes, r.pending)
	} else if t.loss <= r.readyLoss {
		regret, isReady = r.rescore(axes, t)
	}
	if r.pending = nil; r.ready.Tree == nil {
		r.rescore(nil, leaf)
	}
	return regret, isReady
}

// result returns the outcome of the run, after settle. Its tree is certified.
func (r *reporter) result(proved bool) (tree.Result, []Cut, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.fault != nil {
		return tree.Result{}, nil, r.fault
	}
	result := r.state()
	if proved || result.Bound <= result.Objective {
		result.Status, result.Bound = tree.Optimal, result.Objective
	}
	return result, r.readyCuts, nil
}
