package bnb

import (
	"fmt"
	"math"
	"slices"

	"github.com/flowtree/flowtree/bnb/internal/domain"
)

// The audit keeps this invariant: while the witness is better than the incumbent, it lies in an open node,
// meets that node's cuts, and costs no less than its bound.

// witnessSlack is the relative error allowed in the witness, which usually comes from an LP itself.
const witnessSlack = 1e-5

func (w *worker) witnessCost() float64 { return w.objective.cost(w.model.Objective(w.opts.Witness)) }

// beatsWitness reports whether a cost is clearly above the witness's.
func (w *worker) beatsWitness(cost float64) bool {
	own := w.witnessCost()
	return cost > own+1e-6*max(math.Abs(own), min(1, w.objective.largest))
}

func (w *worker) witnessNeeded() bool { return w.opts.Witness != nil && w.beatsWitness(w.bestCost()) }

// witness is the witness in the variables of the box.
func (w *worker) witness() []float64 {
	if w.problem == nil {
		return w.opts.Witness
	}
	return w.problem.witness
}

func (w *worker) witnessInBox() bool { return w.box.Contains(w.witness(), witnessSlack) }

func (w *worker) lost(cause string) error {
	return fmt.Errorf("%w by %s at depth %d", ErrWitness, cause, w.node.depth)
}

// audit checks the node's box and bound after the named step.
func (w *worker) audit(cause string) error {
	if w.holdsWitness && w.witnessNeeded() && (!w.witnessInBox() || w.beatsWitness(w.node.bound)) {
		return w.lost(cause)
	}
	return nil
}

// auditPresolve also checks the new rows and the variables that were removed.
func (w *worker) auditPresolve() error {
	if !w.witnessNeeded() {
		return nil
	}
	for j, x := range w.problem.Expand(nil, w.witness()) {
		if math.Abs(x-w.opts.Witness[j]) > witnessSlack*max(1, math.Abs(x)) {
			return w.lost("presolve")
		}
	}
	for _, r := range w.problem.Model.Rows {
		if err := w.auditCut(&cut{Row: r}, "presolve"); err != nil {
			return err
		}
	}
	return w.audit("presolve")
}

func (w *worker) auditCut(c *cut, cause string) error {
	if w.opts.Witness == nil || c.depth > 0 && !w.holdsWitness {
		return nil
	}
	activity, size := 0.0, 0.0
	for _, t := range c.Terms {
		x := w.witness()[t.Var]
		activity += t.Coef * x
		size = max(size, math.Abs(t.Coef)*max(1, math.Abs(x)))
	}
	if max(c.Lower-activity, activity-c.Upper) > witnessSlack*size+1e-9 && w.witnessNeeded() {
		return w.lost(cause)
	}
	return nil
}

// auditChildren checks what has become of a processed node.
func (w *worker) auditChildren(children []*node) error {
	if !w.holdsWitness || !w.witnessNeeded() {
		return nil
	}
	if w.closed() {
		return w.lost("the closing of a node")
	}
	excludes := func(c domain.Change) bool {
		x := w.witness()[c.Var]
		return c.Upper && x > c.Value+witnessSlack || !c.Upper && x < c.Value-witnessSlack
	}
	for _, child := range children {
		if !slices.ContainsFunc(child.changes, excludes) && !w.beatsWitness(child.bound) {
			return nil
		}
	}
	if len(children) == 0 && w.lpError != nil {
		return nil // given up, with its bound kept
	}
	return w.lost("a branching")
}
