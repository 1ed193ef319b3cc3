package subtree

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/flowtree/flowtree/internal/subtree/kernel"
	"github.com/flowtree/flowtree/tree"
)

// Solve returns the best tree of a valid problem, with its objective and a bound.
// It ignores the rules that tie subtrees together: Constraints, Lazy, MaxColumns
// and ColumnCosts. If it is stopped, it returns no worse a tree than Start.
func Solve(ctx context.Context, p *tree.Problem, settings tree.Settings) (tree.Result, error) {
	return solveAt(ctx, p, settings, kernel.Best())
}

// mostThreads keeps what a search sets up for each thread small.
const mostThreads = 1024

// WithDefaults returns the settings with a usable number of threads and bytes.
func WithDefaults(settings tree.Settings) tree.Settings {
	settings.Threads = min(cmp.Or(max(settings.Threads, 0), runtime.GOMAXPROCS(0)), mostThreads)
	settings.Memory = cmp.Or(max(settings.Memory, 0), tree.DefaultMemory)
	return settings
}

func solveAt(ctx context.Context, p *tree.Problem, settings tree.Settings, level kernel.Level) (tree.Result, error) {
	began := time.Now()
	relaxed := *p
	relaxed.Constraints, relaxed.Lazy, relaxed.MaxColumns, relaxed.ColumnCosts, relaxed.ColumnBudget = nil, nil, 0, nil, 0
	if err := relaxed.Validate(); err != nil {
		return tree.Result{}, err
	}
	start := tree.Result{Status: tree.Limit, Objective: math.Inf(-1), Bound: p.Ceiling(), Proof: tree.ProofSearch}
	if p.MinLeaf > len(p.Labels) || p.Depth == 0 && len(p.RootFeatures) > 0 {
		start.Status, start.Bound = tree.Infeasible, math.Inf(-1)
		return start, nil
	}
	if settings.Start != nil {
		score, err := relaxed.Score(settings.Start)
		if err != nil {
			return tree.Result{}, err
		}
		if score.Feasible() {
			start.Tree, start.Objective = settings.Start, score.Objective
		}
	}
	d := newData(ctx, &relaxed, level)
	switch {
	case d == nil:
		start.Elapsed = time.Since(began)
		return start, nil
	case d.narrow:
		s := search[int16]{data: d, ops: level.Narrow(), addLoaded: addNarrow, start: start, began: began}
		return s.run(ctx, settings, 2), nil
	}
	s := search[float64]{data: d, ops: level.Wide(), addLoaded: addWide, start: start, began: began}
	return s.run(ctx, settings, 8), nil
}

// search is the state that all workers share.
type search[T kernel.Lane] struct {
	*data
	ops       kernel.Ops[T]
	addLoaded func(*worker[T], *tally[T], []amount)

	task task // the whole problem
	pass pass
	done <-chan struct{}

	threads int
	seats   *semaphore.Weighted
	idle    chan *worker[T]

	cache        cache
	tallyLanes   int64 // the most pair sums in a tally
	familyBounds int   // the most bounds in a family

	start    tree.Result // what stands without a search
	best     incumbent
	progress func(tree.Result)
	began    time.Time
	solved   atomic.Int64
}

// pass is one search from the root. Nodes deeper than exact try only their width
// most promising features, so that only what it finds at or below exact is proved.
type pass struct{ depth, exact, width int }

func (p pass) isExact(depth int) bool { return depth <= p.exact }

func (p pass) widthAt(root bool) int {
	if root {
		return 2 * p.width
	}
	return p.width
}

// passes lists the searches to make, cheap ones first. Shallow ones come before
// deep ones, so that a tree without loss is no deeper than it has to be. The last
// is the proof, and together the others take a small part of its time.
func passes(depth, features int) []pass {
	var list []pass
	for d := 3; d <= depth && features > 8; d++ {
		list = append(list, pass{d, 2, 1})
	}
	for width := 1; depth > 4 && 8*width <= features; width += (width + 1) / 2 {
		for d := 4; d <= depth; d++ {
			list = append(list, pass{d, 3, width})
		}
	}
	return append(list, pass{depth: depth, exact: depth})
}

// shareMemory gives half of the limit to the cache, whose discarded tables take
// room until they are collected, a quarter to the workers' tables, and a quarter
// to their nodes. It leaves out the threads whose nodes would not fit.
func (s *search[T]) shareMemory(threads int, limit, laneBytes int64) {
	features := s.p.X.Features()
	rowBytes := 8 + 16*int64(kernel.Planes(features))
	leastTally := int64(s.channels+1) * int64(kernel.Height(features)) * kernel.Block * laneBytes
	nodeBytes := int64(len(s.members))*rowBytes + leastTally + featureBytes*int64(features)
	s.threads = int(min(int64(threads), 1+max(limit, leastMemory)/4/max(nodeBytes*int64(max(s.task.depth-1, 1)), 1)))

	s.cache.limit(limit / 2)
	perTable := limit / 4 / int64(s.threads*(2*s.task.depth+2))
	s.tallyLanes = min(perTable/laneBytes, maxTallyLanes)
	s.familyBounds = int(min(perTable/16, 1<<24))
}

const (
	featureBytes = 256     // about what a frame and a counter hold for a feature
	leastMemory  = 1 << 20 // a smaller limit does not take threads away
)

// maxTallyLanes keeps the work between two looks at the context short.
const maxTallyLanes = 1 << 22

func (s *search[T]) run(ctx context.Context, settings tree.Settings, laneBytes int64) tree.Result {
	s.task = task{depth: s.p.Depth, budget: cmp.Or(s.p.MaxSplits, math.MaxInt16)}.normal()
	s.done, s.progress = ctx.Done(), settings.Progress
	settings = WithDefaults(settings)
	s.shareMemory(settings.Threads, settings.Memory, laneBytes)
	s.seats, s.idle = semaphore.NewWeighted(int64(s.threads)), make(chan *worker[T], s.threads)
	s.seats.TryAcquire(1)
	s.best.cost = infinite

	w, root := s.newWorker(), &frame[T]{root: true}
	root.node.key = s.keyOf(&s.source, s.members)
	s.descend(&root.node, &s.source, s.members, len(s.p.RootFeatures) > 0)
	for _, s.pass = range passes(s.task.depth, len(root.node.features)) {
		s.best.rank = -1
		root.task = task{depth: s.pass.depth, budget: s.task.budget, limit: s.best.cost}.normal()
		o := w.solve(root, nil)
		if o.exact && o.feature == noSplit && o.cost < s.best.cost && !w.stopped() {
			w.adopt(root, o, -1)
		}
		if w.flush(); w.stopped() {
			s.raiseFloor(root)
			return s.result(tree.Limit)
		}
		if s.best.cost == 0 {
			break
		}
	}
	if s.best.tree == nil {
		return s.result(tree.Infeasible)
	}
	return s.result(tree.Optimal)
}
