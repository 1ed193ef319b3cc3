package coupled

import (
	"context"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/flowtree/flowtree/internal/subtree/coupled/pairs"
	"github.com/flowtree/flowtree/tree"
)

// finding is what a search, or a task within it, has come to.
type finding struct {
	incumbent *tree.Tree
	objective int64 // of the incumbent, scaled
	work      int64

	// Either of these ends the search.
	broken []tree.Constraint // constraints outside the model that a better tree breaks
	err    error
}

// target returns the least objective that improves on the incumbent.
func (f *finding) target(m *model) int64 {
	if f.incumbent == nil {
		return m.floor - m.step
	}
	return f.objective + m.step
}

func (f *finding) failed() bool { return f.broken != nil || f.err != nil }

// merge adds what a task found.
func (f *finding) merge(task finding) {
	if task.incumbent != nil && (f.incumbent == nil || task.objective > f.objective) {
		f.incumbent, f.objective = task.incumbent, task.objective
	}
	f.work += task.work
	f.broken, f.err = task.broken, task.err
}

// search looks for the best tree of a model. Each step that it takes follows
// from the steps before, and not from the clock or the number of workers.
type search struct {
	*model
	finding
	ctx     context.Context
	run     *runner
	workers []*worker
	dual    *dual
	random  *rand.Rand // of the heuristics; its seed is fixed
	memory  int64
	usable  int     // the number of features that a feasible tree may test
	bound   float64 // no feasible tree has a greater scaled objective, but for the incumbent
	// A relaxed search ignores the limits on columns and the constraints outside
	// the model. Its trees serve only to bound the problem.
	relaxed bool
}

// halted reports whether the search has to end without a proof.
func (s *search) halted() bool { return s.failed() || s.ctx.Err() != nil }

// settled reports whether the bound proves the incumbent optimal, or the problem
// infeasible.
func (s *search) settled() bool { return s.bound < float64(s.target(s.model)) }

// ended reports whether there is nothing more to do, for either reason.
func (s *search) ended() bool { return s.halted() || s.settled() }

// conclude takes note that no tree beats the incumbent.
func (s *search) conclude() { s.tighten(math.Inf(-1)) }

// tighten takes note of a bound on the trees that beat the incumbent.
func (s *search) tighten(bound float64) {
	if s.incumbent != nil {
		bound = max(bound, float64(s.objective))
	}
	if bound < s.bound {
		s.bound = bound
		s.run.record.lower(s.unscaledBound(bound))
	}
}

// offer makes t the incumbent of f if it is feasible and better. It reports
// whether the search can go on.
func (s *search) offer(f *finding, t *tree.Tree, vector []int64) bool {
	maybe, surely := s.within(vector)
	if !maybe || vector[0] < f.target(s.model) || f.failed() {
		return !f.failed()
	}
	if !s.relaxed {
		if !surely || s.run.hasMoreRules() {
			var feasible bool
			if feasible, f.broken, f.err = s.run.check(t); !feasible {
				return !f.failed()
			}
		}
		s.run.record.improve(t, math.Ldexp(float64(vector[0]), -s.shift))
	}
	f.incumbent, f.objective = t, vector[0]
	return true
}

// offerRelaxed is offer for the tree of a relaxation, which may break any rule.
// An error that the tree causes is met again if the tree matters.
func (s *search) offerRelaxed(t *tree.Tree) {
	if feasible, _, _ := s.run.check(t); feasible {
		s.offer(&s.finding, t, s.measure(t))
	}
}

// worker is the state of one goroutine. It owns its buffers.
type worker struct {
	*round
	finding // of the present task
	search  *search
	ctx     context.Context // of the present task
	limit   int64           // on the task's work
	polls   int

	listRoom int // the most entries in a list of a side of the root
	leafOf   []*tree.Tree
	inner    *search // for searches within a task

	views     pool[view]
	lists     pool[list]
	orders    pool[[]int]
	vectors   pool[[]int64]
	index     index
	tableTask tableTask

	both, discarded []int64
	barredCosts     [2][]int64
	packing         packing
	packedPieces    []piece
	packedChannels  [][]pairs.Piece
	narrowed        []pairs.Piece
	subproblems     int64 // not yet reported
}

// pool recycles buffers.
type pool[T any] struct{ free []*T }

func (p *pool[T]) get() *T {
	if n := len(p.free) - 1; n >= 0 {
		item := p.free[n]
		p.free = p.free[:n]
		return item
	}
	return new(T)
}

func (p *pool[T]) put(item *T) { p.free = append(p.free, item) }

const (
	// plannedWorkers is the number of workers that lists are sized for. The size
	// affects which of two tied trees is met first, so it is not the actual number.
	plannedWorkers = 32
	leastMemory    = 1 << 20 // a smaller limit does not take workers away
	longestList    = 1 << 16
)

// hire gives the search its workers, as many as its memory allows.
func (s *search) hire(threads int) {
	// A worker's share of half the memory, for each entry that a list has room for.
	entryBytes := int64(24*s.dims+96) * int64(max(s.depth, 1))
	room := max(2, min(s.memory/2/plannedWorkers/entryBytes, longestList))
	threads = int(min(int64(threads), max(plannedWorkers, s.memory/2/room/entryBytes)))
	// A worker's open nodes hold the rows a few times over, once for each channel.
	nodeBytes := int64(len(s.pieces)+s.X.Features()) * int64(24*(s.Classes+3)*max(s.depth, 1))
	threads = int(min(int64(threads), 1+max(s.memory, leastMemory)/4/nodeBytes))
	leafOf := make([]*tree.Tree, s.Classes)
	for class := range leafOf {
		leafOf[class] = tree.Leaf(class)
	}
	for range threads {
		s.workers = append(s.workers, &worker{search: s, ctx: s.ctx, listRoom: int(room), leafOf: leafOf})
	}
}

// within returns a search of one thread that starts from the worker's task.
// [worker.adopt] takes over what it finds.
func (w *worker) within() *search {
	outer := w.search
	if w.inner == nil {
		w.inner = &search{model: outer.model, run: outer.run, memory: outer.memory / int64(len(outer.workers)), usable: -1}
		w.inner.workers = []*worker{{search: w.inner, listRoom: w.listRoom, leafOf: w.leafOf}}
	}
	w.inner.finding, w.inner.bound, w.inner.relaxed = w.finding, outer.bound, outer.relaxed
	w.inner.ctx, w.inner.workers[0].ctx = w.ctx, w.ctx
	return w.inner
}

func (w *worker) adopt() { w.finding = w.inner.finding }

// stopped reports whether the task's context has ended.
func (w *worker) stopped() bool {
	if w.polls++; w.polls%1024 == 0 {
		w.report()
	}
	return w.ctx.Err() != nil
}

func (w *worker) report() {
	w.search.run.record.count(w.subproblems)
	w.subproblems = 0
}

// spend counts work, and reports whether the task may go on.
func (w *worker) spend(work int64) bool {
	const pollEvery = 1 << 10
	before := w.work
	w.work += work
	return w.work <= w.limit && (before/pollEvery == w.work/pollEvery || !w.stopped())
}

// valueWork estimates the work of finding the greatest gain in the scope.
func (sc scope) valueWork() int64 {
	width := len(sc.features)
	if sc.width > 0 {
		width = min(width, sc.width)
	}
	var tables func(o *outline, depth int) float64
	tables = func(o *outline, depth int) float64 {
		switch {
		case o != nil && o.levels > 0:
			return tables(nil, o.levels)
		case o != nil && o.feature != noFeature:
			return tables(o.sides[0], depth-1) + tables(o.sides[1], depth-1)
		case o != nil || depth < 2:
			return 0
		}
		return math.Pow(float64(2*width), float64(depth-2))
	}
	return int64(min(tables(sc.outline, sc.depth)*float64(sc.tableWork()), 1e13)) + 16*sc.viewWork()
}

// threadsFor returns how many workers are worth starting on a round.
func (s *search) threadsFor(r *round) int {
	if r.depth < 2 {
		return 1
	}
	return len(s.workers)
}

// parallel calls do for each number below count, starting them in order.
func (s *search) parallel(threads, count int, do func(w *worker, i int)) {
	var next atomic.Int64
	serve := func(w *worker) {
		for i := int(next.Add(1)) - 1; i < count; i = int(next.Add(1)) - 1 {
			do(w, i)
		}
		w.report()
	}
	var group sync.WaitGroup
	for _, w := range s.workers[1:max(1, min(threads, count))] {
		group.Go(func() { serve(w) })
	}
	serve(s.workers[0])
	group.Wait()
}

// inOrder runs tasks in parallel with an outcome that does not depend on timing.
// Their findings are merged in order, and each task starts from the state after
// a fixed, earlier one. After each merge, done says whether the rest are needed.
// inOrder returns false if the search is halted or its work passes limit.
func (s *search) inOrder(threads, count int, limit int64, task func(w *worker, i int), done func(merged int) bool) bool {
	if s.halted() {
		return false
	}
	ctx, cancel := s.ctx, func() {}
	if threads > 1 {
		ctx, cancel = context.WithCancel(s.ctx)
	}
	defer cancel()
	var (
		lock     sync.Mutex
		changed  = sync.NewCond(&lock)
		states   = append(make([]finding, 0, count+1), s.finding) // after each number of merges
		finished = make([]*finding, count)
		over     bool
	)
	s.parallel(threads, count, func(w *worker, i int) {
		after := max(0, i-8-i/3)
		lock.Lock()
		defer lock.Unlock()
		for !over && len(states) <= after {
			changed.Wait()
		}
		if over {
			return
		}
		w.finding, w.ctx = states[after], ctx
		w.limit, w.work = limit-w.work, 0
		lock.Unlock()
		task(w, i)
		lock.Lock()
		w.ctx, finished[i] = s.ctx, new(w.finding)
		for !over && len(states) <= count && finished[len(states)-1] != nil {
			s.merge(*finished[len(states)-1])
			states = append(states, s.finding)
			if over = s.halted() || s.work > limit || s.settled() || done(len(states)-1); over {
				cancel()
			}
		}
		changed.Broadcast()
	})
	return !s.halted() && s.work <= limit
}
