package bnb

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/flowtree/flowtree/bnb/internal/domain"
	"github.com/flowtree/flowtree/lp"
)

// maxAge is the number of solves in a row that a cut may stay slack before it leaves the LP.
const maxAge = 5

// relaxation is a worker's LP: the problem's rows, then some cuts. If a call to the solver fails, the solver
// is dropped, and the next solve builds another from the record kept here.
type relaxation struct {
	problem *problem
	backend lp.Backend
	solver  lp.Solver

	// tracked lists the variables whose bounds follow the box. In a plain model the bounds of continuous
	// variables only move when the rows imply it, and would add nothing but degeneracy.
	tracked      []int
	lower, upper []float64 // as the solver has them

	cuts  []activeCut
	place map[uint64]int // in cuts, by hash
	// at is the node that the basis belongs to.
	at *node
	// disturbed says that the solver no longer holds the optimum of the node's LP.
	disturbed bool

	basis  lp.Basis
	rows   []lp.Row
	doomed []int
}

type activeCut struct {
	*cut
	age int
}

// warmStart is a basis that outlives the LP it came from. Siblings share it.
type warmStart struct {
	vars, rows []lp.State // rows has the problem's rows, then one for each of cuts
	cuts       []*cut     // those that are not basic
	share      int64      // bytes for each node that holds it
}

func newRelaxation(p *problem, backend lp.Backend, plain bool) *relaxation {
	n := len(p.Model.Vars)
	r := &relaxation{
		problem: p, backend: backend, tracked: p.integers, place: map[uint64]int{},
		lower: make([]float64, n), upper: make([]float64, n),
	}
	if !plain {
		r.trackAll()
	}
	return r
}

func (r *relaxation) trackAll() {
	r.tracked = make([]int, len(r.lower))
	for j := range r.tracked {
		r.tracked[j] = j
	}
}

func (r *relaxation) build(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	m := r.problem.Model
	for j := range m.Vars {
		r.lower[j], r.upper[j] = m.Vars[j].Lower, m.Vars[j].Upper
	}
	solver, err := r.backend(ctx, &m)
	if err == nil && solver == nil {
		err = fmt.Errorf("%w: the back end returned no solver", ErrInvalid)
	}
	// The cuts come second, as they did the first time, so that only presolved rows decide the scaling.
	r.rows = r.rows[:0]
	for _, c := range r.cuts {
		r.rows = append(r.rows, c.Row)
	}
	if err == nil {
		r.solver = solver
		err = r.addRows(ctx)
	}
	return err
}

// addRows passes r.rows to the solver, a batch at a time. If that fails or the context ends, it drops the solver.
func (r *relaxation) addRows(ctx context.Context) error {
	for batch := range slices.Chunk(r.rows, pollEvery) {
		err := ctx.Err()
		if err == nil {
			err = r.solver.AddRows(batch...)
		}
		if err != nil {
			r.solver = nil
			return err
		}
	}
	return nil
}

func (r *relaxation) setBounds(j int, lower, upper float64) error {
	r.lower[j], r.upper[j] = lower, upper
	return r.solver.SetBounds(lp.Var(j), lower, upper)
}

// sync gives the solver the bounds of the box.
func (r *relaxation) sync(ctx context.Context, box *domain.Domain) error {
	if r.solver == nil {
		if err := r.build(ctx); err != nil {
			return err
		}
	}
	for _, j := range r.tracked {
		if box.Lower[j] != r.lower[j] || box.Upper[j] != r.upper[j] {
			if err := r.setBounds(j, box.Lower[j], box.Upper[j]); err != nil {
				r.solver = nil
				return err
			}
		}
	}
	return nil
}

// solve optimises over the box.
func (r *relaxation) solve(ctx context.Context, box *domain.Domain, limits lp.Limits) (*lp.Solution, error) {
	if err := r.sync(ctx, box); err != nil {
		return nil, err
	}
	return r.run(ctx, limits)
}

// run optimises, and turns an answer that cannot be right into an error.
func (r *relaxation) run(ctx context.Context, limits lp.Limits) (*lp.Solution, error) {
	if ctx.Err() != nil {
		return &lp.Solution{Status: lp.Limit, Objective: math.Inf(-1)}, nil
	}
	sol, err := r.solver.Solve(ctx, limits)
	switch {
	case err != nil:
		return nil, err
	case sol == nil || math.IsNaN(sol.Objective):
		return nil, fmt.Errorf("%w: the LP has no objective", lp.ErrNumerical)
	case sol.Status == lp.Optimal && (len(sol.Values) != len(r.lower) || math.IsInf(sol.Objective, 0)):
		return nil, fmt.Errorf("%w: the optimal LP has no point", lp.ErrNumerical)
	case sol.Status == lp.Cutoff && !limits.HasCutoff,
		!slices.Contains([]lp.Status{lp.Optimal, lp.Cutoff, lp.Infeasible, lp.Unbounded, lp.Limit}, sol.Status),
		sol.Status == lp.Limit && limits.Iterations == 0 && ctx.Err() == nil:
		return nil, fmt.Errorf("%w: the LP ended with status %v for no reason", lp.ErrNumerical, sol.Status)
	}
	return sol, nil
}

// solveWithin optimises with each infinite bound replaced by one at the given distance.
func (r *relaxation) solveWithin(ctx context.Context, radius float64) (*lp.Solution, error) {
	defer func() { r.solver = nil }()
	for j := range r.lower {
		lower, upper := r.lower[j], r.upper[j]
		if math.IsInf(lower, 0) {
			lower = min(upper, 0) - radius
		}
		if math.IsInf(upper, 0) {
			upper = max(lower, 0) + radius
		}
		if err := r.setBounds(j, lower, upper); err != nil {
			return nil, err
		}
	}
	return r.run(ctx, lp.Limits{})
}

// add puts in the cuts that the LP lacks, and returns their number.
func (r *relaxation) add(ctx context.Context, cuts []*cut, clock int64) int {
	r.rows = r.rows[:0]
	for _, c := range cuts {
		if _, present := r.place[c.hash]; !present {
			r.place[c.hash] = len(r.cuts)
			r.cuts, r.rows = append(r.cuts, activeCut{cut: c}), append(r.rows, c.Row)
			c.used.Store(clock)
		}
	}
	if r.solver != nil {
		_ = r.addRows(ctx) // the next solve builds a new solver, and reports it if that fails too
	}
	return len(r.rows)
}

// remove takes out the cuts for which doomed is true.
func (r *relaxation) remove(doomed func(activeCut) bool) {
	r.doomed = r.doomed[:0]
	kept := r.cuts[:0]
	for i, c := range r.cuts {
		if doomed(c) {
			r.doomed = append(r.doomed, len(r.problem.Model.Rows)+i)
			delete(r.place, c.hash)
			continue
		}
		if len(kept) != i {
			r.place[c.hash] = len(kept)
		}
		kept = append(kept, c)
	}
	clear(r.cuts[len(kept):])
	r.cuts = kept
	if len(r.doomed) > 0 && r.solver != nil && r.solver.RemoveRows(r.doomed...) != nil {
		r.solver = nil
	}
}

// readBasis fills r.basis, and reports whether the solver had one to give.
func (r *relaxation) readBasis() bool {
	if r.solver == nil {
		return false
	}
	r.solver.Basis(&r.basis)
	return len(r.basis.Vars) == len(r.lower) && len(r.basis.Rows) == len(r.problem.Model.Rows)+len(r.cuts)
}

// age counts one more optimal solve against each slack cut.
func (r *relaxation) age(sol *lp.Solution) {
	first := len(r.problem.Model.Rows)
	known := len(r.cuts) > 0 && r.readBasis()
	for i := range r.cuts {
		c := &r.cuts[i]
		if known && r.basis.Rows[first+i] == lp.Basic && (len(sol.Duals) <= first+i || sol.Duals[first+i] == 0) {
			c.age++
		} else {
			c.age = 0
		}
	}
}

// purge removes the cuts that are older than the limit, if they are enough to pay for a new factorisation.
func (r *relaxation) purge(limit int) {
	old := 0
	for _, c := range r.cuts {
		if c.age > limit {
			old++
		}
	}
	if old > 4+(len(r.problem.Model.Rows)+len(r.cuts))/10 {
		r.remove(func(c activeCut) bool { return c.age > limit })
	}
}

// save returns the present basis for so many nodes to start from, or nil if there is none.
func (r *relaxation) save(nodes int) *warmStart {
	if !r.readBasis() {
		return nil
	}
	n, m := len(r.lower), len(r.problem.Model.Rows)
	binding := 0
	for _, state := range r.basis.Rows[m:] {
		if state != lp.Basic {
			binding++
		}
	}
	states := append(append(make([]lp.State, 0, n+m+binding), r.basis.Vars...), r.basis.Rows[:m]...)
	start := &warmStart{cuts: make([]*cut, 0, binding)}
	bytes := int64(96 + cap(states) + 8*binding)
	for i, c := range r.cuts {
		if state := r.basis.Rows[m+i]; state != lp.Basic {
			states, start.cuts = append(states, state), append(start.cuts, c.cut)
			bytes += c.size() / 16 // it may outlive its place in the pool, but many bases share it
		}
	}
	start.vars, start.rows, start.share = states[:n], states[n:], bytes/int64(nodes)
	return start
}

// restore goes back to a saved basis. Cuts that the basis does not need stay if they are young and valid.
func (r *relaxation) restore(ctx context.Context, start *warmStart, valid func(*cut) bool, clock int64) {
	if start != nil {
		for _, c := range start.cuts {
			if i, present := r.place[c.hash]; present {
				r.cuts[i].age = 0
			}
		}
	}
	r.remove(func(c activeCut) bool { return c.age > maxAge || !valid(c.cut) })
	if start == nil {
		return
	}
	r.add(ctx, start.cuts, clock)
	if r.solver == nil && r.build(ctx) != nil {
		return // the next solve tries again, and reports it
	}
	m := len(r.problem.Model.Rows)
	rows := append(r.basis.Rows[:0], start.rows[:m]...)
	for range r.cuts {
		rows = append(rows, lp.Basic)
	}
	for k, c := range start.cuts {
		rows[m+r.place[c.hash]] = start.rows[m+k]
	}
	r.basis.Rows = rows
	if r.solver.SetBasis(lp.Basis{Vars: start.vars, Rows: rows}) != nil {
		r.solver = nil
	}
}
