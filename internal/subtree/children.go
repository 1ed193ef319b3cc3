package subtree

import "github.com/flowtree/flowtree/internal/subtree/kernel"

// This file has the two ways to try a feature at a node.

// hasPairs reports whether the children of a split can be solved in the frame's
// own features, by its pair matrix.
func (w *worker[T]) hasPairs(f *frame[T], feature int) bool {
	return f.depth == 3 && f.tally.Blocks*kernel.Block == f.tally.Stride && !w.hasRivals(f.node.features[feature])
}

// tryByPairs solves both children at depth 2. That is quicker than finding them in
// the cache would be.
func (w *worker[T]) tryByPairs(f *frame[T], rank int) {
	n, feature := &f.node, f.featureAt(rank)
	smallSide := 1
	if 2*n.ones(n.origin[feature]) > len(n.ids) {
		smallSide = 0
	}
	w.index = n.side(w.index, feature, smallSide)

	if !w.count(&w.small, n, w.index, 0, f.tally.Blocks) {
		return
	}
	w.subtract(&w.large, &f.tally, &w.small)
	var costs [2]shallowCosts
	for side := range 2 {
		t := &w.large
		if side == smallSide {
			t = &w.small
		}
		if w.findSides(t, n); f.budget < 7 {
			costs[side] = t.costs(w.data, 2)
		} else {
			costs[side][3] = t.fullCost(w.data)
		}
	}
	w.subproblems += 2

	improved := false
	f.mu.Lock()
	for offset := range f.budgets {
		left, right := f.lowBudget+offset, f.lowBudget+f.budgets-1-offset
		improved = f.offer(rank, offset, costs[0][left]+costs[1][right]+w.perSplit) || improved
		w.spread(f, feature, smallSide, &w.small, offset, [2]int64{costs[0][left], costs[1][left]})
	}
	f.mu.Unlock()
	if f.root {
		w.report(f, improved)
	}
}

// tryByDescent solves the children as nodes of their own, for each way to share
// the budget. The one with more to lose goes first, as it is likelier to fail.
func (w *worker[T]) tryByDescent(f *frame[T], rank int) {
	n, feature := &f.node, f.featureAt(rank)
	var leafCosts [2]int64
	leafCosts[0], leafCosts[1] = f.tally.leafCosts(w.data, feature)
	first := 0
	if leafCosts[1] > leafCosts[0] {
		first = 1
	}
	improved := false
	for offset := range f.budgets {
		offsets := [2]int{offset, f.budgets - 1 - offset}
		var costs [2]int64
		solved := 0
		for _, side := range [2]int{first, 1 - first} {
			f.mu.Lock()
			t := task{depth: f.depth - 1, budget: f.lowBudget + offsets[side], floor: f.bounds(offsets[side], side)[feature]}
			t.limit = f.limitFor(rank) - w.perSplit - f.bounds(offsets[1-side], 1-side)[feature]
			f.mu.Unlock()
			if t.floor >= t.limit {
				break
			}
			o := outcome{cost: leafCosts[side], exact: true}
			if o.cost > w.perSplit && t.budget > 0 { // or else no split pays
				o = w.solveChild(f, feature, side, t.normal(), true)
			}
			if w.stopped() {
				return
			}
			var learnt [2]int64
			learnt[side], costs[side] = o.cost, o.cost
			if f.similar || f.family.enabled {
				if w.index = n.side(w.index, feature, side); !w.count(&w.small, n, w.index, 0, 0) {
					return
				}
			}
			f.mu.Lock()
			w.spread(f, feature, side, &w.small, offsets[side], learnt)
			if f.family.enabled {
				w.noteNeighbours(f, feature, side, &w.small)
			}
			f.mu.Unlock()
			if o.cost >= t.limit {
				break
			}
			solved++
		}
		if solved == 2 {
			f.mu.Lock()
			improved = f.offer(rank, offset, costs[0]+costs[1]+w.perSplit) || improved
			f.mu.Unlock()
		}
	}
	if f.root {
		w.report(f, improved)
	}
}

// solveChild solves one side of a split, or finds it in the cache.
func (w *worker[T]) solveChild(parent *frame[T], feature, side int, t task, related bool) outcome {
	n := &parent.node
	w.index = n.side(w.index, feature, side)
	rows, banned := w.keyOf(n, w.index), w.bannedBelow(n, feature)
	k := w.taskKey(rows, banned, t.depth, t.budget)
	if w.keys != nil {
		known := w.cache.get(k)
		if known.exact || known.cost >= t.limit {
			return known
		}
		t.floor = max(t.floor, known.cost)
	}

	f := w.push()
	defer w.pop()
	f.task, f.node.key, f.node.banned = t, rows, banned
	w.descend(&f.node, n, w.index, false)
	var inherit func()
	if related = related && parent.family.enabled; related {
		inherit = func() { w.inherit(f, parent, feature, side) }
	}
	o := w.solve(f, inherit)
	if w.stopped() {
		return outcome{}
	}
	if related {
		w.bequeath(f, parent, feature, side)
	}
	if w.keys != nil {
		w.cache.put(k, t.depth, o)
	}
	return o
}

// taskKey returns the cache key of a subproblem in the current pass.
func (s *search[T]) taskKey(rows key, banned []int, depth, budget int) key {
	condition := uint64(budget)<<4 | uint64(depth)
	if !s.pass.isExact(depth) {
		condition |= uint64(s.pass.width)<<20 | uint64(s.pass.exact)<<16
	}
	k := rows.with(condition)
	for _, column := range banned {
		k = k.with(uint64(column))
	}
	return k
}
