package bnb

import (
	"context"
	"math"

	"github.com/flowtree/flowtree/bnb/internal/domain"
)

const (
	// leastFixed is the share of the integer variables that has to be fixed for a sub-problem to be easy.
	leastFixed         = 0.4
	neighbourhoodNodes = 300
)

// canSearchNeighbourhood is false for a model with hooks, which a renumbered sub-problem could not call.
func (w *worker) canSearchNeighbourhood() bool { return !w.nested && w.model.plain() }

// searchNeighbourhood runs a small branch-and-bound near the LP's point. It fixes the integer variables
// on which the point agrees with the incumbent (RINS); without one, it keeps each between the whole
// numbers next to its value (RENS).
func (w *worker) searchNeighbourhood(ctx context.Context) error {
	if best := w.best.Load(); best == nil || w.node.depth == 0 {
		if err := w.searchAround(ctx, nil); err != nil || w.closed() {
			return err
		}
	}
	if best := w.best.Load(); best != nil {
		return w.searchAround(ctx, w.problem.Project(best.values))
	}
	return nil
}

func (w *worker) searchAround(ctx context.Context, incumbent []float64) error {
	sub := &Model{Model: w.problem.Model}
	sub.Vars = append(sub.Vars[:0:0], sub.Vars...)
	fixed := 0
	for _, j := range w.problem.integers {
		v, x := &sub.Vars[j], w.values[j]
		if incumbent == nil {
			v.Lower, v.Upper = math.Floor(x+domain.Tolerance), math.Ceil(x-domain.Tolerance)
		} else if math.Abs(x-incumbent[j]) <= domain.Tolerance {
			v.Lower, v.Upper = incumbent[j], incumbent[j]
		}
		if v.Lower == v.Upper {
			fixed++
		}
	}
	if float64(fixed) < leastFixed*float64(len(w.problem.integers)) {
		return nil
	}
	opts := w.opts
	opts.Threads, opts.Nodes, opts.Memory = 1, neighbourhoodNodes, max(1, opts.Memory/8)
	opts.Gap, opts.Start, opts.Witness, opts.Progress = 0, nil, nil, nil
	s := newSearch(sub, opts)
	s.nested, s.iterationLimit = true, 3000+w.effort.search/10
	s.cutoff.Store(math.Float64bits(w.currentCutoff() - sub.Constant))
	result, _ := s.run(ctx) // a sub-problem that fails has merely found nothing
	w.spend(&w.effort.heuristic, int(result.LPIterations))
	if result.Values == nil {
		return nil
	}
	_, _, err := w.submitReduced(ctx, result.Values)
	return err
}
