package bnb

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/flowtree/flowtree/bnb/internal/domain"
	"github.com/flowtree/flowtree/lp"
)

// Reliability branching picks the variable with the largest product of the rises in cost of its two
// children. A rise is estimated from the variable's history, once that is long enough to rely on, and until
// then measured by a few simplex iterations.

const (
	reliableAfter = 4
	// lookahead is the number of probed candidates in a row that may fail to beat the best.
	lookahead = 8
	// Probing may take freeProbing iterations, and beyond that half as many as the search itself.
	freeProbing = 20_000
)

// prober is a solver that can try bounds and go back to where it was.
type prober interface {
	Probe(context.Context, lp.Limits, ...lp.BoundChange) (lp.Solution, error)
}

type average struct{ sum, count float64 }

func (a average) or(fallback float64) float64 {
	if a.count == 0 {
		return fallback
	}
	return a.sum / a.count
}

// pseudocosts are the rises in cost per unit of change seen so far, by variable and side (down, up).
type pseudocosts struct {
	mu      sync.Mutex
	history [][2]average
	overall [2]average
}

func (p *pseudocosts) record(j int, shift, rise float64) {
	side := 0
	if shift > 0 {
		side = 1
	}
	rate := max(rise, 0) / max(math.Abs(shift), 1e-3)
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, a := range [...]*average{&p.history[j][side], &p.overall[side]} {
		a.sum += rate
		a.count++
	}
}

// learn records the rise that the node's branching has caused, the first time that its LP is solved.
func (w *worker) learn(cost float64) {
	if n := w.node; n.branchVar >= 0 {
		w.problem.pseudocosts.record(int(n.branchVar), n.shift, cost-n.parentCost)
		n.branchVar = -1
	}
}

// candidate is a fractional variable to branch on.
type candidate struct {
	variable int
	rise     [2]float64
	bound    [2]float64 // proved for each child, if probed
	score    float64
	reliable bool
	probed   bool
}

// estimate lists the variables of w.fractional with the rises that their history suggests.
func (w *worker) estimate(values []float64) []candidate {
	p := &w.problem.pseudocosts
	p.mu.Lock()
	defer p.mu.Unlock()
	down, up := p.overall[0].or(1), p.overall[1].or(1)
	w.candidates = w.candidates[:0]
	for _, j := range w.fractional {
		fraction, history := values[j]-math.Floor(values[j]), &p.history[j]
		c := candidate{variable: j, reliable: min(history[0].count, history[1].count) >= reliableAfter}
		c.rise = [2]float64{fraction * history[0].or(down), (1 - fraction) * history[1].or(up)}
		c.score = w.score(c.rise)
		w.candidates = append(w.candidates, c)
	}
	return w.candidates
}

func (w *worker) score(rise [2]float64) float64 {
	least := 1e-6 * min(1, w.objective.largest)
	return max(rise[0], least) * max(rise[1], least)
}

// chooseVariable returns the variable to branch on, or reports that probing has tightened the node instead.
func (w *worker) chooseVariable(ctx context.Context) (best candidate, tightened bool, err error) {
	candidates := w.estimate(w.values)
	solver, canProbe := w.lp.solver.(prober)
	canProbe = canProbe && !w.opts.NoStrongBranching && !w.artificial
	slices.SortFunc(candidates, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(b.score, a.score), a.variable-b.variable)
	})
	free := int64(freeProbing)
	if w.nested {
		free /= 20
	}
	mark := w.box.Mark()
	best.score = -1
	for i, idle := 0, 0; i < len(candidates) && idle < lookahead; i++ {
		c := &candidates[i]
		if !c.reliable && canProbe && w.effort.probing < free+w.effort.search/2 {
			if ctx.Err() != nil {
				return best, false, errStopped
			}
			w.probe(ctx, solver, c)
			if w.closed() || w.box.Mark() > mark {
				if err := w.audit("strong branching"); err != nil {
					return best, false, err
				}
				w.proved(byLP)
				return best, true, w.tighten(ctx)
			}
			idle++
		}
		if c.score > best.score || i == 0 {
			best, idle = *c, 0
		}
	}
	return best, false, nil
}

// probe measures both children of a candidate. A child that is ruled out is cut from the box.
func (w *worker) probe(ctx context.Context, solver prober, c *candidate) {
	j := c.variable
	x, floor := w.values[j], math.Floor(w.values[j])
	limits := w.limits()
	limits.Iterations = int(min(max(2*w.effort.search/w.effort.solves, 20), 200))
	sides := [2]lp.BoundChange{
		{Var: lp.Var(j), Lower: w.box.Lower[j], Upper: floor},
		{Var: lp.Var(j), Lower: floor + 1, Upper: w.box.Upper[j]},
	}
	for side, change := range sides {
		sol, err := solver.Probe(ctx, limits, change)
		w.spend(&w.effort.probing, sol.Iterations)
		w.effort.probing++
		switch {
		case err != nil || math.IsNaN(sol.Objective) || sol.Status == lp.Unbounded:
			return
		case sol.Status == lp.Infeasible:
			c.bound[side] = math.Inf(1)
			continue
		case sol.Status == lp.Cutoff && limits.HasCutoff:
			c.bound[side] = limits.Cutoff
		default:
			c.bound[side] = max(sol.Objective, w.cost)
		}
		c.rise[side] = c.bound[side] - w.cost
		w.problem.pseudocosts.record(j, floor+float64(side)-x, c.rise[side])
	}
	c.probed, c.score = true, w.score(c.rise)
	w.raise(min(c.bound[0], c.bound[1]), byLP)
	if cutoff := w.currentCutoff(); c.bound[0] >= cutoff {
		w.box.Tighten(domain.AtLeast(j, floor+1))
	} else if c.bound[1] >= cutoff {
		w.box.Tighten(domain.AtMost(j, floor))
	}
}
