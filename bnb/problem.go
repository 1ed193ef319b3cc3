package bnb

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/flowtree/flowtree/bnb/internal/domain"
	"github.com/flowtree/flowtree/bnb/internal/presolve"
	"github.com/flowtree/flowtree/lp"
)

// problem is the presolved minimisation that the nodes work on. Unless the model is plain, its variables
// are the model's own.
type problem struct {
	*presolve.Reduction
	index    *domain.Index
	integers []int
	terms    int
	// workerBytes estimates the memory of one worker with its LP.
	workerBytes int64
	witness     []float64

	pseudocosts pseudocosts
	root        rootLP
	// unboundedLP is set once an LP has turned out unbounded.
	unboundedLP atomic.Bool
}

// rootLP is the root's last optimal LP.
type rootLP struct {
	cost            float64
	values, reduced []float64
}

func (p *problem) newBox() *domain.Domain {
	box, _ := domain.New(p.Model.Vars)
	box.Watch(p.index)
	return box
}

// boxedVars returns a copy of the variables with the worker's present bounds.
func (w *worker) boxedVars(vars []lp.Variable) []lp.Variable {
	vars = slices.Clone(vars)
	for j := range vars {
		vars[j].Lower, vars[j].Upper = w.box.Lower[j], w.box.Upper[j]
	}
	return vars
}

// prepare presolves the model within the root's box.
func (w *worker) prepare(ctx context.Context) error {
	if ctx.Err() != nil {
		return errStopped
	}
	m := lp.Model{Vars: w.boxedVars(w.model.Vars), Rows: w.model.Rows}
	if ctx.Err() != nil {
		return errStopped
	}
	for j := range m.Vars {
		m.Vars[j].Objective *= w.objective.sign
	}
	return w.reformulate(ctx, m)
}

// restart presolves again at the root, with what has been fixed and the cuts that bind.
func (w *worker) restart(ctx context.Context) error {
	m := w.problem.Model
	m.Vars, m.Rows = w.boxedVars(m.Vars), slices.Clone(m.Rows)
	for _, c := range w.lp.cuts {
		if c.age == 0 {
			m.Rows = append(m.Rows, c.Row)
		}
	}
	w.pool.forget(func(*cut) bool { return true })
	return w.reformulate(ctx, m)
}

// reformulate makes the presolved form of m the problem, and moves the worker, which holds the root, to it.
func (w *worker) reformulate(ctx context.Context, m lp.Model) error {
	plain := w.model.plain() && !w.opts.NoPresolve
	reduction, err := presolve.Reduce(ctx, m, presolve.Options{
		Primal: !w.opts.NoPresolve, Renumber: plain, Dual: plain && w.opts.Witness == nil,
	})
	if err != nil {
		return errStopped
	}
	if reduction == nil {
		w.empty(w.node.proof)
		return w.audit("presolve")
	}
	if w.problem != nil {
		reduction.After(w.problem.Reduction)
	}
	vars, rows := reduction.Model.Vars, reduction.Model.Rows
	p := &problem{Reduction: reduction, witness: reduction.Project(w.opts.Witness)}
	if p.index = domain.NewIndex(ctx, rows, len(vars)); p.index == nil {
		return errStopped
	}
	for j := range vars {
		if vars[j].Integer {
			p.integers = append(p.integers, j)
		}
	}
	for i := range rows {
		p.terms += len(rows[i].Terms)
	}
	if ctx.Err() != nil {
		return errStopped
	}
	p.workerBytes = 1<<14 + 300*int64(len(vars)) + 500*int64(len(rows)) + 80*int64(p.terms)
	p.pseudocosts.history = make([][2]average, len(vars))
	w.problem, w.box, w.lp, w.values = p, p.newBox(), nil, nil
	w.path[0].mark = 0
	w.raise(w.boxBound(), w.node.proof)
	return w.auditPresolve()
}

// boxBound is the least cost over the worker's box, whatever the rows say.
func (w *worker) boxBound() float64 {
	vars, sign, bound := w.model.Vars, w.objective.sign, 0.0
	if p := w.problem; p != nil {
		vars, sign, bound = p.Model.Vars, 1, p.Model.Constant
	}
	for j := range vars {
		if cost := sign * vars[j].Objective; cost > 0 {
			bound += cost * w.box.Lower[j]
		} else if cost < 0 {
			bound += cost * w.box.Upper[j]
		}
	}
	return bound
}
