package bnb

import (
	"context"
	"math"
	"slices"

	"github.com/flowtree/flowtree/bnb/internal/domain"
	"github.com/flowtree/flowtree/lp"
)

const (
	maxPropagationRounds = 20
	// dualTolerance is the error allowed for in a reduced cost, and in the LP's cost relative to its size.
	dualTolerance = 1e-7
)

// tighten shrinks the node's box by the rows, the choices and the propagators, until none has more to say.
func (w *worker) tighten(ctx context.Context) error {
	if cutoff := w.currentCutoff(); w.node.depth > 0 && cutoff < w.node.fixedAt {
		w.node.fixedAt = cutoff
		if root := &w.problem.root; root.reduced != nil && !w.applyReducedCosts(root.cost, root.values, root.reduced) {
			w.empty(byLP)
		}
	}
	for range maxPropagationRounds {
		if w.closed() {
			break
		}
		if !w.propagate(ctx) {
			w.empty(byPropagation)
			break
		}
		if err := w.audit("propagation"); err != nil {
			return err
		}
		mark := w.box.Mark()
		if err := w.consultPropagators(ctx); err != nil {
			return err
		}
		if w.box.Mark() == mark || ctx.Err() != nil {
			break
		}
	}
	return w.audit("propagation")
}

// propagate applies the rows and the choices, and reports whether the box may still hold a solution.
func (w *worker) propagate(ctx context.Context) bool {
	for w.box.Propagate(ctx) {
		mark := w.box.Mark()
		for _, c := range w.model.Choices {
			chosen := slices.IndexFunc(c.Vars, func(v lp.Var) bool { return w.box.Lower[v] == 1 })
			for k := 0; chosen >= 0 && k < len(c.Vars); k++ {
				if k != chosen && !w.box.Tighten(domain.AtMost(int(c.Vars[k]), 0)) {
					return false
				}
			}
		}
		if w.box.Mark() == mark {
			return true
		}
	}
	return false
}

// fixByReducedCost tightens the node by the reduced costs of its LP. The root's are kept, since they
// fix more with each better solution.
func (w *worker) fixByReducedCost(ctx context.Context) error {
	if w.reduced == nil {
		return nil
	}
	if w.node.depth == 0 {
		w.problem.root = rootLP{w.cost, slices.Clone(w.values), slices.Clone(w.reduced)}
	}
	mark := w.box.Mark()
	if !w.applyReducedCosts(w.cost, w.values, w.reduced) {
		w.empty(byLP)
	}
	if err := w.audit("reduced-cost fixing"); err != nil || w.box.Mark() == mark {
		return err
	}
	w.proved(byLP)
	return w.tighten(ctx)
}

// applyReducedCosts uses that every point of an LP with optimum x* and reduced costs d has
//
//	cost(x) ≥ cost(x*) + d[j]·(x[j] − x*[j]).
//
// Rows that are added later only raise the left side, so lazy constraints cannot break the argument.
func (w *worker) applyReducedCosts(cost float64, values, reduced []float64) bool {
	room := w.currentCutoff() - cost
	if math.IsInf(room, 0) {
		return true
	}
	room = max(room, 0) + dualTolerance*min(1, w.objective.largest) + 1e-10*math.Abs(cost)
	for _, j := range w.problem.integers {
		slope := math.Abs(reduced[j]) - dualTolerance*min(1, w.objective.largest)
		if slope <= 0 {
			continue
		}
		if reduced[j] > 0 {
			if slope*(w.box.Upper[j]-values[j]) > room && !w.box.Tighten(domain.AtMost(j, values[j]+room/slope)) {
				return false
			}
		} else if slope*(values[j]-w.box.Lower[j]) > room && !w.box.Tighten(domain.AtLeast(j, values[j]-room/slope)) {
			return false
		}
	}
	return true
}

// proved records that part of the node was ruled out without becoming a node of its own.
func (w *worker) proved(proof grounds) {
	if w.proofs&proof != proof {
		w.proofs |= proof
		w.mu.Lock()
		w.open.proof |= proof
		w.mu.Unlock()
	}
}
