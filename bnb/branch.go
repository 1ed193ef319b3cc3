package bnb

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/flowtree/flowtree/bnb/internal/domain"
	"github.com/flowtree/flowtree/lp"
)

// branch splits the node, or tightens it and asks for another solve, or gives it up.
func (w *worker) branch(ctx context.Context) (children []*node, again bool, err error) {
	if children, split, err := w.consultBranchers(ctx); split || err != nil {
		return children, false, err
	}
	if w.values == nil || w.integral(w.values) {
		return w.branchUnguided(ctx)
	}
	w.node.failures = 0
	if choice := w.undecidedChoice(); choice != nil {
		return w.launch(w.splitChoice(choice)), false, nil
	}
	best, again, err := w.chooseVariable(ctx)
	if again || err != nil {
		return nil, again, err
	}
	return w.launch(w.splitVariable(best)), false, nil
}

// child returns a node below the one in hand.
func (w *worker) child(changes ...domain.Change) *node {
	n := w.node
	return &node{
		parent: n, changes: changes, depth: n.depth + 1, branchVar: -1,
		bound: n.bound, proof: n.proof, fixedAt: n.fixedAt, failures: n.failures,
	}
}

// launch puts the children in order of their bounds, and gives them a basis to start from.
func (w *worker) launch(children []*node) []*node {
	slices.SortStableFunc(children, func(a, b *node) int { return cmp.Compare(a.bound, b.bound) })
	start := w.node.start
	if w.values != nil {
		start = w.lp.save(len(children))
	}
	for _, child := range children {
		child.start = start
	}
	return children
}

// undecidedChoice returns the choice to branch on: of those with the highest priority, the one whose
// largest value is least. It is nil if the LP has decided them all.
func (w *worker) undecidedChoice() *Choice {
	var best *Choice
	bestPeak := 0.0
	for i := range w.model.Choices {
		c := &w.model.Choices[i]
		if best != nil && c.Priority < best.Priority {
			continue
		}
		peak, count := 0.0, 0
		for _, v := range c.Vars {
			if x := w.values[v]; x > domain.Tolerance && !w.box.Fixed(int(v)) {
				peak, count = max(peak, x), count+1
			}
		}
		if count == 0 || count == 1 && peak >= 1-domain.Tolerance {
			continue
		}
		if best == nil || c.Priority > best.Priority || peak < bestPeak {
			best, bestPeak = c, peak
		}
	}
	return best
}

// splitChoice makes a child for each positive variable, the largest first, and one for all the others.
func (w *worker) splitChoice(c *Choice) []*node {
	positive := slices.DeleteFunc(slices.Clone(c.Vars), func(v lp.Var) bool {
		return w.values[v] <= domain.Tolerance || w.box.Fixed(int(v))
	})
	slices.SortStableFunc(positive, func(a, b lp.Var) int { return cmp.Compare(w.values[b], w.values[a]) })
	children := make([]*node, 0, len(positive)+1)
	rest := make([]domain.Change, len(positive))
	for k, v := range positive {
		children = append(children, w.child(domain.AtLeast(int(v), 1)))
		rest[k] = domain.AtMost(int(v), 0)
	}
	return append(children, w.child(rest...))
}

func (w *worker) splitVariable(c candidate) []*node {
	x := w.values[c.variable]
	floor := math.Floor(x)
	children := []*node{w.child(domain.AtMost(c.variable, floor)), w.child(domain.AtLeast(c.variable, floor+1))}
	for side, child := range children {
		if w.artificial {
			break
		}
		if c.probed && c.bound[side] > child.bound {
			child.bound, child.proof = c.bound[side], byLP
		}
		if !c.probed {
			child.branchVar, child.shift, child.parentCost = int32(c.variable), floor+float64(side)-x, w.cost
		}
	}
	up := x-floor > upFrom
	// An open-ended child comes last, or a dive could follow it outwards for ever.
	if below, above := math.IsInf(w.box.Lower[c.variable], 0), math.IsInf(w.box.Upper[c.variable], 0); w.artificial && below != above {
		up = below
	}
	if up {
		children[0], children[1] = children[1], children[0]
	}
	return children
}

// upFrom is the fraction above which the search tries rounding up first. It is below a half because
// setting a variable to 1 usually decides much more than setting it to 0.
const upFrom = 0.3

// leastIntegral returns the unfixed integer variable that is furthest from a whole number, however near,
// or -1 if all are exact.
func (w *worker) leastIntegral() int {
	best, distance := -1, 0.0
	for _, j := range w.problem.integers {
		if d := math.Abs(w.values[j] - math.Round(w.values[j])); d > distance && !w.box.Fixed(j) {
			best, distance = j, d
		}
	}
	return best
}

// branchUnguided splits a node that has no fractional point: its LP failed, or is integral within the
// tolerance but of no use once rounded. Any split that shrinks the box is sound.
func (w *worker) branchUnguided(ctx context.Context) (children []*node, again bool, err error) {
	j := -1
	if w.values != nil {
		j = w.leastIntegral()
	}
	if j < 0 {
		w.node.failures++
		if at := slices.IndexFunc(w.problem.integers, func(j int) bool { return !w.box.Fixed(j) }); at >= 0 {
			j = w.problem.integers[at]
		}
	}
	if j < 0 && slices.Equal(w.box.Lower, w.box.Upper) {
		if _, _, err := w.submitReduced(ctx, w.box.Lower); err != nil {
			return nil, false, err
		}
		w.empty(byPropagation)
		return nil, false, nil
	}
	last := 0.0
	if j >= 0 {
		lower, upper := w.box.Lower[j], w.box.Upper[j]
		if w.values != nil {
			last = math.Floor(w.values[j])
		} else if middle := math.Floor(lower/2 + upper/2); math.Abs(middle) < lp.Huge {
			last = middle
		}
		last = min(max(last, lower), upper-1)
	}
	if j < 0 || w.node.failures > maxFailures || last+1 == last {
		if w.lpError == nil {
			w.lpError = errUncheckable
		}
		w.giveUp(w.node, w.lpError)
		return nil, false, nil
	}
	return w.launch([]*node{w.child(domain.AtMost(j, last)), w.child(domain.AtLeast(j, last+1))}), false, nil
}
