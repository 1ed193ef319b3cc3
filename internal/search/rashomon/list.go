package rashomon

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"unsafe"

	"github.com/flowtree/flowtree/internal/loss"
	"github.com/flowtree/flowtree/internal/run"
	"github.com/flowtree/flowtree/tree"
)

// This file runs the rounds, and hands out the trees that each one settles.

// A tier holds the trees of one cost and size that a round has found.
type tier struct {
	rank
	count     int64     // of the trees that need no check and are not kept
	settled   []product // the trees that need no check
	unchecked []*bundle // the others
	picked    []*bundle // each with one more tree that needs a check, and others that belong elsewhere
	choices   []int32   // that show those trees
	bytes     int64
}

// A rank orders the tiers.
type rank struct {
	cost    int64 // in the problem itself
	splits  int32
	relaxed int64 // the cost in the space, which decides the round
}

type lister struct {
	Request
	space   *space
	checker *checker
	offset  float64 // of the relaxation
	spare   int64   // the most that the multiplier of the splits adds to a cost
	relaxed bool    // whether the space has other costs than the problem
	cutoffs []int64 // by splits, the greatest cost in the problem that the margin admits

	root    subproblem
	found   map[rank]*tier // in the present round
	waiting []*tier        // in order; a later round may still find a better tree
	extent  Extent
}

// listBand is [List] for a problem whose costs need no restating.
func listBand(ctx context.Context, p *tree.Problem, request Request, settings tree.Settings, solve Solver) (Extent, error) {
	relaxed, err := relax(p, request.Best.Tree, func(p *tree.Problem) (tree.Result, error) { return solve(p, settings) })
	if err != nil {
		return Extent{}, err
	}
	threads := min(cmp.Or(settings.Threads, runtime.GOMAXPROCS(0)), 1+p.X.Features())
	s := newSpace(ctx, p, relaxed, threads, cmp.Or(settings.Memory, tree.DefaultMemory), solve)
	defer s.cancel(nil)
	l := &lister{Request: request, space: s, checker: s.checker, offset: relaxed.offset}
	l.Top = cmp.Or(l.Top, math.MaxInt64)
	l.spare = (s.price - s.costing.scale.PerSplit) * int64(p.MaxSplits)
	l.relaxed = l.spare > 0 || s.checker.choosesClasses()
	l.extent.Above = l.Best.Bound
	if tolerance := s.checker.scale.Tolerance(); !loss.FitsLeaves(p) || tolerance > -loss.Precision*l.Best.Objective {
		l.extent.Tolerance = tolerance
	}
	l.runRounds()
	l.extent.OutOfMemory = !l.extent.Complete && errors.Is(context.Cause(s.ctx), errMemory)
	return l.extent, s.checker.err
}

// inMargin reports whether the trees of a rank are within the margin. The price of their splits
// is taken from the problem, because a scale caps a price that exceeds any loss.
func (l *lister) inMargin(r rank) bool {
	for len(l.cutoffs) <= int(r.splits) {
		scale, least, splits := l.checker.scale, l.Best.Objective-l.Margin, len(l.cutoffs)
		const roundoff = 0x1p-50
		beforePrices := least - roundoff*math.Abs(least) + float64(splits)*l.space.problem.SplitCost()
		l.cutoffs = append(l.cutoffs, min(scale.Cost(least), scale.Cost(beforePrices)+int64(splits)*scale.PerSplit))
	}
	return r.cost <= l.cutoffs[r.splits]
}

// relaxedCutoff returns a cost in the space that no feasible tree of at least an objective exceeds.
func (l *lister) relaxedCutoff(objective float64) int64 {
	return min(l.space.costing.scale.Cost(objective-l.offset-l.rounding(objective))+l.spare, never-1)
}

// rounding returns the most by which the adjusted rewards and the offset misstate an objective.
func (l *lister) rounding(objective float64) float64 {
	if !l.checker.choosesClasses() || math.IsInf(objective, 0) {
		return 0
	}
	return 1e-11 * (math.Abs(objective) + math.Abs(l.offset) + math.Abs(l.space.costing.scale.Objective(0, 0)))
}

const (
	// growth is the factor by which each round aims to raise the work so far. A greater one
	// overshoots the last tree by more, and a smaller one repeats more work.
	growth = 2.5
	// A round is given up, for one with a lower cutoff, once it takes overshoot times the work
	// so far and smallWork more.
	overshoot, smallWork = 16, 1 << 16
)

func (l *lister) runRounds() {
	s := l.space
	cutoff, last := l.relaxedCutoff(l.Best.Objective), l.relaxedCutoff(l.Best.Objective-l.Margin)
	reached, step := cutoff, 0.0
	for !s.stopped() {
		work, trees := s.work, l.extent.Trees
		s.mostWork = math.MaxInt64
		if cutoff > max(l.root.next, reached) {
			s.mostWork = overshoot*work + smallWork
		}
		if l.round(cutoff) {
			if !l.release(cutoff >= last || l.root.next > last) {
				return
			}
			// The work and the trees grow about exponentially with the cutoff.
			stretch := min(2, math.Log(growth)/math.Log(float64(s.work+1)/float64(work+1)))
			if trees > 0 && l.extent.Trees > trees {
				stretch = min(stretch, math.Log(1.1*float64(l.Top)/float64(l.extent.Trees))/math.Log(float64(l.extent.Trees)/float64(trees)))
			}
			reached, step = cutoff, stretch*float64(cutoff-reached)
		} else {
			s.work, step = work, step/4
		}
		cutoff = min(max(reached+int64(step), l.root.next), last)
	}
}

// round adds the trees up to a cutoff to those that wait. It reports false if it is interrupted.
func (l *lister) round(cutoff int64) bool {
	s := l.space
	l.found = map[rank]*tier{}
	next := s.extend(&l.root, s.frame(0), s.depth, cutoff, l.add)
	finished := !s.interrupted()
	for _, t := range l.found {
		if finished {
			l.waiting = append(l.waiting, t)
		} else {
			s.room += t.bytes
		}
	}
	if finished {
		l.root.next = next
		slices.SortFunc(l.waiting, func(a, b *tier) int {
			return cmp.Or(cmp.Compare(a.cost, b.cost), cmp.Compare(a.splits, b.splits), cmp.Compare(a.relaxed, b.relaxed))
		})
	}
	return finished
}

// tier returns the tier of the present round for a rank, and charges some bytes to it.
func (l *lister) tier(r rank, bytes int64) *tier {
	if l.Visit == nil && !l.relaxed && bytes == 0 { // a count needs no order within a round
		r = rank{cost: -1}
	}
	t := l.found[r]
	if t == nil {
		t = &tier{rank: r}
		l.found[r] = t
		bytes += 2 * int64(unsafe.Sizeof(*t))
	}
	t.bytes += bytes
	l.space.take(bytes)
	return t
}

// add takes in some whole trees.
func (l *lister) add(p piece) {
	s, c := l.space, l.checker
	r := rank{p.cost - (s.price-s.costing.scale.PerSplit)*int64(p.splits), p.splits, p.cost}
	if p.leaf == nil && !p.repeats && !c.constrained {
		if !l.inMargin(r) {
			return
		}
		if l.Visit == nil {
			t := l.tier(r, 0)
			t.count = addCounts(t.count, p.count())
			return
		}
		t := l.tier(r, 2*productBytes)
		t.settled = append(t.settled, p.product)
		return
	}
	if c.choosesClasses() {
		l.addConstrained(p, r)
	} else {
		l.addUnchecked(p, r)
	}
}

// bundle returns the trees of a piece.
func (p piece) bundle() *bundle {
	if p.leaf != nil {
		return p.leaf
	}
	return newBundle(p.product)
}

func (l *lister) addUnchecked(p piece, r rank) {
	if l.inMargin(r) {
		t := l.tier(r, bundleBytes+2*productBytes)
		t.unchecked = append(t.unchecked, p.bundle())
	}
}

// addConstrained is add where constraints choose the classes, so that the cost in the problem is
// yet to be found.
func (l *lister) addConstrained(p piece, r rank) {
	s, c := l.space, l.checker
	prices := c.scale.PerSplit * int64(p.splits)
	if p.leaf == nil {
		if cost, within, uniform := c.addUpAll(p.product); uniform {
			r.cost = cost + prices
			if within {
				l.addUnchecked(p, r)
			}
			return
		}
	}
	b, bytes := p.bundle(), bundleBytes+productBytes
	b.walk(func() bool {
		s.work++
		cost, within := c.addUp(b)
		r.cost = cost + prices
		if within && l.inMargin(r) && (c.orderMatters || !c.hasNeedlessClass()) {
			t := l.tier(r, bytes+2*(8+4*int64(p.splits))) // slices grow by doubling
			t.picked, t.choices = append(t.picked, b), b.appendChoices(t.choices)
			bytes = 0
		}
		return !s.interrupted()
	})
}

// release hands out the waiting trees that no later round can beat, which is all of them after
// the last round. It reports whether the list goes on.
func (l *lister) release(isLast bool) bool {
	s, scale := l.space, l.checker.scale
	unfound := s.costing.scale.Bound(l.root.next-l.spare) + l.offset // no tree that is still to be found is better
	unfound += l.rounding(unfound)
	for len(l.waiting) > 0 {
		t := l.waiting[0]
		objective := l.extent.Above
		if t.cost >= 0 {
			objective = min(objective, scale.Objective(t.cost, int(t.splits)))
		}
		if l.relaxed && !isLast && objective <= unfound {
			break
		}
		l.waiting[0], l.waiting = nil, l.waiting[1:]
		l.extent.Above = objective
		if !l.releaseTier(t, objective) {
			l.extent.Complete = l.extent.Trees == l.Top && l.Top < math.MaxInt64
			return false
		}
		s.room += t.bytes
	}
	l.extent.Above = min(l.extent.Above, unfound)
	if isLast {
		l.extent.Complete, l.extent.Above = true, l.Best.Objective-l.Margin
	}
	return !isLast
}

// releaseTier hands out the trees of a tier, and reports whether the list goes on.
func (l *lister) releaseTier(t *tier, objective float64) bool {
	s, c := l.space, l.checker
	l.extent.Trees = min(addCounts(l.extent.Trees, t.count), l.Top)
	if l.extent.Trees == l.Top {
		return false
	}
	var b *bundle
	show := func() bool {
		l.extent.Trees++
		return (l.Visit == nil || l.Visit(&b.node, objective)) && l.extent.Trees < l.Top && !s.stopped()
	}
	if t.settled != nil {
		b = newBundle(t.settled...)
		if !b.walk(show) {
			return false
		}
	}
	const keyBytes = 48 // with its share of the map
	seen := map[run.Key]bool{}
	check := func() bool {
		if _, within := c.addUp(b); !within || c.choosesClasses() && c.hasNeedlessClass() {
			return !s.stopped()
		}
		nodes := c.copyTree()
		key := c.rules.read(nodes)
		if seen[key] || !c.meetsRest(&nodes[0]) {
			return !s.stopped()
		}
		seen[key], t.bytes = true, t.bytes+keyBytes
		s.take(keyBytes)
		if c.hasUselessSplit() || c.err != nil {
			return !s.stopped()
		}
		return show()
	}
	going := true
	for i := 0; going && i < len(t.unchecked); i++ {
		b = t.unchecked[i]
		going = b.walk(check)
	}
	for i := 0; going && i < len(t.picked); i++ {
		b = t.picked[i]
		t.choices = b.choose(t.choices)
		going = check()
		b.rewind()
	}
	return going
}
