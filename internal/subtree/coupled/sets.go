package coupled

import (
	"cmp"
	"math"
	"slices"
)

// A tree meets the limits on columns if its columns lie in an affordable set. On
// one such set the problem has no limit left, and few features. So the search
// solves sets, and the art is in ruling most of them out: by going through the
// sets themselves when there are few (this file), and otherwise through the tops
// of the trees that could beat the incumbent (tops.go).

// setSearch is the state of solveColumns.
type setSearch struct {
	*search
	rules   *columnRules
	all     *space
	ranking []int // the columns, the most promising first
	effort  int64 // of the next stretch of exact search
	visited map[pathKey]bool
}

// solveColumns is solveModel under binding limits on columns.
func (s *search) solveColumns(all *space) bool {
	c := &setSearch{search: s, rules: s.run.columns, all: all, visited: map[pathKey]bool{}}
	whole := scope{space: all, depth: s.depth, whole: true}
	c.effort = min(max(whole.valueWork(), noticeable), 100*noticeable)
	c.rank()
	c.swapColumns(c.effort / 2)
	byTops := c.prefersTops()
	if s.depth >= 4 {
		s.tryUncoupled()
	}
	if s.dims > 1 && (byTops || whole.valueWork() < c.effort) {
		c.dropLimits(whole)
	}
	switch {
	case s.halted() || s.settled():
		return !s.halted()
	case byTops:
		return c.searchTops()
	}
	return c.searchSets()
}

// dropLimits gets a bound and multipliers from the problem without the limits on
// columns, as far as that is cheap.
func (c *setSearch) dropLimits(whole scope) {
	feasible := c.finding
	c.relaxed = true
	c.solve(whole, c.dual, max(8*whole.valueWork(), noticeable))
	relaxed := c.incumbent
	c.relaxed, feasible.work = false, c.work
	if !c.failed() {
		c.finding = feasible
	}
	if relaxed != nil {
		c.offerAnyColumns(relaxed, c.measure(relaxed))
	}
}

// rank orders the columns by the best tree of depth 2 with one of their tests at
// the root, under the multipliers that suit such trees.
func (c *setSearch) rank() {
	shallow := scope{space: c.all, depth: min(c.depth, 2)}
	feasible := c.finding
	c.relaxed, c.incumbent = true, nil
	d := c.dual.fork()
	r := c.relax(shallow, d, 4+3*c.dims)
	c.relaxed, c.finding, c.dual.multipliers = false, feasible, d.multipliers
	scores := slices.Repeat([]int64{none}, len(c.rules.costs))
	for i := 0; r != nil && i < len(r.top.allowed); i++ {
		f := r.top.allowed[i]
		if column := c.rules.columnOf[c.all.features[f]]; column != noColumn {
			scores[column] = max(scores[column], r.top.shallow(f))
		}
	}
	c.ranking = slices.Clone(c.rules.cheapest)
	slices.SortStableFunc(c.ranking, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
}

// setsIn estimates the work of solving each largest affordable set that adds
// some of the candidates to set.
func (c *setSearch) setsIn(set *columnSet, candidates []int) float64 {
	cost, features := 0.0, 0
	for _, column := range candidates {
		cost, features = cost+c.rules.costs[column], features+len(c.rules.features[column])
	}
	n := float64(len(candidates))
	k := min(float64(set.room()), n)
	if cost > 0 {
		k = min(k, math.Ceil((c.rules.budget-set.spent[len(set.columns)])*n/cost))
	}
	count := 1.0
	for i := 0.0; i < k; i++ {
		count *= (n - i) / (i + 1)
	}
	return count * c.workOn(float64(len(c.rules.featuresOf(set.columns)))+k*float64(features)/max(n, 1))
}

// workOn estimates the work of ruling out a space with so many features.
func (c *setSearch) workOn(features float64) float64 {
	sized := space{features: make([]int, int(features)), stride: int(features) + 4, pieces: c.pieces}
	nodes := 1.0
	for level := range c.depth - 2 {
		nodes *= 2 * max(features-float64(level), 1) / float64(level+1)
	}
	return 200 + nodes*float64(sized.tableWork())
}

// prefersTops reports whether there are too many sets to go through. The search
// by tops takes a multiple of the work of one search on all features, which grows
// with the depth and the number of columns.
func (c *setSearch) prefersTops() bool {
	set := c.rules.newSet()
	choices := min(set.room(), c.mostSplits()) - 2
	multiple := math.Pow(10, float64(max(c.depth-3, 0)*max(choices, 1))/1.5)
	return c.setsIn(set, c.ranking) > 4*multiple*c.workOn(float64(len(c.all.features)))
}

// solveSet looks for a better tree with these columns. If root is not noFeature,
// only trees that test it first count.
func (w *worker) solveSet(columns []int, root int, multipliers []float64) {
	inner := w.within()
	sc := scope{space: inner.newSpace(inner.run.columns.featuresOf(columns)), depth: inner.depth}
	if root != noFeature && sc.depth > 1 {
		f, _ := slices.BinarySearch(sc.features, root)
		below := &outline{levels: sc.depth - 1}
		sc.outline = &outline{feature: f, sides: [2]*outline{below, below}}
	}
	d := &dual{multipliers: multipliers}
	inner.work += int64(len(inner.pieces)) + 100
	if inner.dims > 1 && sc.outline == nil && sc.valueWork() > noticeable {
		inner.approach(sc, d)
	}
	inner.solve(sc, d, anyEffort)
	w.adopt()
}

// exhaust runs all tasks to their end, with ever longer stretches of the
// heuristic in between. After each task, reached is told how many are done, and
// says whether the rest are needless.
func (c *setSearch) exhaust(count int, task func(w *worker, i int), reached func(done int) bool) bool {
	for first := 0; first < count && !c.settled(); {
		done, before := first, c.work
		finished := c.inOrder(len(c.workers), count-first, c.work+c.effort, func(w *worker, i int) { task(w, first+i) }, func(merged int) bool {
			done = first + merged
			return reached(done)
		})
		if finished || c.halted() {
			c.effort = max(c.effort-(c.work-before), 1)
			return finished
		}
		first, c.effort = done, min(c.work, anyEffort/2)
		c.swapColumns(c.effort / 8)
	}
	return !c.halted()
}

// searchSets goes through the largest affordable sets of columns.
func (c *setSearch) searchSets() bool {
	order := c.rules.newSet()
	if c.incumbent != nil {
		order.fill(c.rules.of(c.incumbent))
	}
	rest := slices.DeleteFunc(slices.Clone(c.ranking), func(column int) bool { return order.has[column] })
	var waiting [][]int
	flush := func() bool {
		sets := waiting
		waiting = nil
		return c.exhaust(len(sets), func(w *worker, i int) {
			w.solveSet(sets[i], noFeature, c.dual.multipliers)
		}, func(int) bool { return false })
	}
	set := c.rules.newSet()
	var extend func(candidates []int) bool
	extend = func(candidates []int) bool {
		if set.room() == 0 {
			waiting = append(waiting, slices.Clone(set.columns))
			return len(waiting) < 16*plannedWorkers || flush()
		}
		candidates = slices.DeleteFunc(slices.Clone(candidates), func(column int) bool { return !set.fits(column) })
		for i, column := range candidates {
			// Without the columns that it has passed, the set may be hopeless.
			if i > 0 && c.hopeless(set, candidates[i:], flush) {
				break
			}
			set.push(column)
			goOn := extend(candidates[i+1:])
			set.pop()
			if !goOn || c.halted() || c.settled() {
				return false
			}
			if c.rules.affords(append(slices.Clip(set.columns), candidates[i:]...)) {
				break // any other set from here on lies within the last
			}
		}
		return true
	}
	if extend(append(order.columns, rest...)) {
		flush()
	}
	return !c.halted()
}

// hopeless reports whether no tree on the set and all of the candidates beats
// the incumbent. It tries only if that is cheap beside the sets that it would
// rule out, and first calls catchUp for the best incumbent to be had.
func (c *setSearch) hopeless(set *columnSet, candidates []int, catchUp func() bool) bool {
	features := c.rules.featuresOf(append(slices.Clip(set.columns), candidates...))
	if c.setsIn(set, candidates) < 6*c.workOn(float64(len(features))) || !catchUp() {
		return false
	}
	sc := scope{space: c.newSpace(features), depth: c.depth}
	r := c.newRound(sc, c.dual.multipliers, newCache(len(c.workers), c.memory/8))
	c.work += int64(c.workOn(float64(len(features))))
	t, _ := c.maximize(r, r.need(c.target(c.model)))
	return t == nil && !c.halted()
}
