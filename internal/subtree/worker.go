package subtree

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/flowtree/flowtree/internal/subtree/kernel"
)

// worker is one goroutine's share of a search. It owns all of its buffers.
//
// A running worker holds one of the search's seats, of which there is one for
// each thread. Whoever finds a seat free starts a helper on its own frame. Seats
// come free only when the frames above have no features left, so work is shared
// in the largest pieces that there are.
type worker[T kernel.Lane] struct {
	*search[T]

	frames []*frame[T] // a stack, of which the first used are in use
	used   int
	path   []step // the features being tried, from the root down

	counter kernel.Counter
	part    tally[T] // of some rows of a frame
	counts  []int16
	rows    rowList

	subproblems int64 // not yet added to the search's
}

// step is one feature being tried at a frame.
type step struct {
	settled *atomic.Int32
	rank    int32
}

// stopped reports whether the context has ended, or a frame above has no more
// use for this work. Once true, it stays so until the worker leaves that frame.
func (w *worker[T]) stopped() bool {
	select {
	case <-w.done:
		return true
	default:
	}
	for _, s := range w.path {
		if s.settled.Load() < s.rank {
			return true
		}
	}
	return false
}

func (w *worker[T]) push() *frame[T] {
	if w.used == len(w.frames) {
		w.frames = append(w.frames, new(frame[T]))
	}
	w.used++
	return w.frames[w.used-1]
}

func (w *worker[T]) pop() {
	w.used--
	if w.subproblems > 1000 {
		w.flush()
	}
}

func (w *worker[T]) flush() {
	w.solved.Add(w.subproblems)
	w.subproblems = 0
}

// allRows lists the rows of a node.
func (s *search[T]) allRows(n *node) []int32 { return s.source.ids[:len(n.ids)] }

func (s *search[T]) newWorker() *worker[T] {
	return &worker[T]{search: s, counter: kernel.Counter{Level: s.level}, rows: rowList{level: s.level}}
}

// worthSharing is the least rows × features² of a frame of depth 3 that pays for
// waking another goroutine.
const worthSharing = 1 << 24

// recruit starts a helper on the frame if a seat is free.
func (w *worker[T]) recruit(f *frame[T]) {
	if w.threads == 1 {
		return
	}
	features := int64(len(f.node.features))
	if f.depth <= 3 && int64(len(f.node.ids))*features*features < worthSharing || !w.seats.TryAcquire(1) {
		return
	}
	var helper *worker[T]
	select {
	case helper = <-w.idle:
	default:
		helper = w.newWorker()
	}
	helper.path = slices.Clone(w.path[:len(w.path)-1])
	f.helping.Add(1)
	f.helpers.Go(func() {
		helper.work(f)
		helper.flush()
		select {
		case helper.idle <- helper:
		default:
		}
		f.helping.Add(-1)
		w.seats.Release(1)
	})
}

// awaitHelpers lends the worker's seat out until the frame's helpers are done.
func (w *worker[T]) awaitHelpers(f *frame[T]) {
	if f.helping.Load() == 0 {
		f.helpers.Wait()
		return
	}
	w.seats.Release(1)
	f.helpers.Wait()
	// Without a deadline this cannot fail, and a stopped search frees seats at once.
	_ = w.seats.Acquire(context.Background(), 1)
}
