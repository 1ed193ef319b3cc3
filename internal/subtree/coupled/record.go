package coupled

import (
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/flowtree/flowtree/tree"
)

// heartbeat is the longest silence between two reports of progress.
const heartbeat = 500 * time.Millisecond

// record is the best that is known at any moment, for the caller to see. Which
// task gets there first is a matter of timing, so no search reads it.
type record struct {
	progress    func(tree.Result)
	start       time.Time
	subproblems atomic.Int64

	lock     sync.Mutex
	best     tree.Result
	reported time.Time
}

func newRecord(p *tree.Problem, progress func(tree.Result)) *record {
	now := time.Now()
	best := tree.Result{Status: tree.Limit, Objective: math.Inf(-1), Bound: p.Ceiling(), Proof: tree.ProofSearch}
	return &record{progress: progress, start: now, reported: now, best: best}
}

func (r *record) improve(t *tree.Tree, objective float64) {
	r.lock.Lock()
	defer r.lock.Unlock()
	if objective > r.best.Objective {
		r.best.Tree, r.best.Objective = t.Clone(), objective
		r.report()
	}
}

func (r *record) lower(bound float64) {
	r.lock.Lock()
	defer r.lock.Unlock()
	if bound < r.best.Bound {
		r.best.Bound = bound
		r.report()
	}
}

func (r *record) count(subproblems int64) {
	r.subproblems.Add(subproblems)
	if r.progress != nil && r.lock.TryLock() {
		defer r.lock.Unlock()
		if time.Since(r.reported) > heartbeat {
			r.report()
		}
	}
}

func (r *record) report() {
	if r.progress != nil {
		r.progress(r.result())
		r.reported = time.Now()
	}
}

// result returns the present state. The caller holds the lock, or is alone.
func (r *record) result() tree.Result {
	result := r.best
	result.Bound = max(result.Bound, result.Objective)
	result.Subproblems, result.Elapsed = r.subproblems.Load(), time.Since(r.start)
	return result
}
