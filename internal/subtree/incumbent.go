package subtree

import (
	"math"
	"sync"
	"time"

	"github.com/flowtree/flowtree/tree"
)

// incumbent is the best tree and bound so far.
type incumbent struct {
	mu       sync.Mutex
	tree     *tree.Tree
	cost     int64
	rank     int   // of its first feature, if it comes from the current pass; else -1
	floor    int64 // no tree costs less
	shallow  int64 // the best cost at depth 2, which the root's features do not cover
	reported time.Time
}

// reportEvery is the longest that progress waits for a better tree.
const reportEvery = 100 * time.Millisecond

// watch is called when the root's frame is open.
func (w *worker[T]) watch(f *frame[T], shallow int64) {
	w.best.shallow = shallow
	w.report(f, f.best.exact)
}

// report is called when a feature of the root has been tried. A better tree is
// built at once, while its parts are in the cache and there is time.
func (w *worker[T]) report(f *frame[T], improved bool) {
	f.mu.Lock()
	o, rank := f.best, f.bestRank
	f.mu.Unlock()
	if improved {
		w.adopt(f, o, rank)
	}
	if w.progress == nil {
		return
	}
	b := &w.best
	b.mu.Lock()
	defer b.mu.Unlock()
	if improved || time.Since(b.reported) >= reportEvery {
		w.raiseFloor(f)
		w.flush()
		b.reported = time.Now()
		w.progress(w.result(tree.Limit))
	}
}

// raiseFloor takes the bound of the root's frame, if that ranges over all trees.
func (s *search[T]) raiseFloor(f *frame[T]) {
	if s.pass.depth == s.task.depth && s.pass.isExact(f.depth) && len(f.order) > 0 {
		f.mu.Lock()
		s.best.floor = max(s.best.floor, min(f.bound(s.perSplit, s.best.shallow), s.best.cost))
		f.mu.Unlock()
	}
}

func (w *worker[T]) adopt(f *frame[T], o outcome, rank int) {
	t := w.build(f, o)
	b := &w.best
	b.mu.Lock()
	defer b.mu.Unlock()
	if t != nil && (o.cost < b.cost || o.cost == b.cost && rank < b.rank) {
		b.tree, b.cost, b.rank = t, o.cost, rank
	}
}

// build returns the tree of an exact outcome of the frame, or nil if the worker
// was stopped. A part that the cache has dropped is solved again.
func (w *worker[T]) build(f *frame[T], o outcome) *tree.Tree {
	n := &f.node
	if o.feature == noSplit && f.root {
		return w.readTree(&f.tally, n, w.allRows(n), min(f.depth, 2), f.budget, -1)
	} else if o.feature == noSplit {
		return w.shallowTree(n, w.allRows(n), min(f.depth, 2), f.budget, -1)
	}
	feature := int(o.feature)
	var children [2]*tree.Tree
	for side, budget := range [2]int{int(o.leftBudget), f.budget - 1 - int(o.leftBudget)} {
		t := task{depth: f.depth - 1, budget: budget, limit: o.cost + 1}.normal()
		below := outcome{feature: noSplit}
		if t.depth > 2 {
			if below = w.solveChild(f, feature, side, t, false); w.stopped() {
				return nil
			}
		}
		child := w.push()
		child.task, child.node.banned = t, w.bannedBelow(n, feature)
		w.descend(&child.node, n, w.rows.side(n, feature, side), false)
		children[side] = w.build(child, below)
		w.pop()
		if children[side] == nil {
			return nil
		}
	}
	return tree.Split(int(n.features[feature]), children[0], children[1])
}

// result states the incumbent in the problem's terms.
func (s *search[T]) result(status tree.Status) tree.Result {
	b := &s.best
	r := s.start
	r.Status, r.Subproblems, r.Elapsed = status, s.solved.Load(), time.Since(s.began)
	if b.tree != nil {
		if objective := s.value(b.cost+s.unavoidable, b.tree.Splits()); objective >= r.Objective || status == tree.Optimal {
			r.Tree, r.Objective = b.tree, objective
		}
	}
	switch status {
	case tree.Optimal:
		r.Bound = r.Objective
	case tree.Infeasible:
		r.Bound = math.Inf(-1)
	default:
		r.Bound = max(s.bound(b.floor+s.unavoidable), r.Objective)
	}
	return r
}
